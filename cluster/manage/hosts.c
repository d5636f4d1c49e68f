#include "cluster/manage/hosts.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "base/alloc.h"
#include "base/workers.h"
#include "cluster/host/agent.h"
#include "cluster/manage/ssh.h"
#include "cluster/timing.h"

enum { LOGIN_SECONDS = 30, RETRY_SECONDS = 2 };

struct connection {
    SLIST_ENTRY(connection) link;
    struct ssh ssh;
    double login_deadline;
};

struct host {
    SLIST_ENTRY(host) link;
    json_t *description;
    SLIST_HEAD(, connection) idle;
    struct error failure; /* empty while it is reachable */
    double retry_at;
};

struct hosts {
    pthread_mutex_t lock;
    SLIST_HEAD(, host) known;
};

/* The requests of one call that go to one host. */
struct batch {
    struct hosts *hosts;
    struct host *host;
    json_t *requests, *replies;
    size_t taken;
};

struct hosts *hosts_create(void)
{
    struct hosts *hosts = NEW(struct hosts);
    pthread_mutex_init(&hosts->lock, NULL);
    return hosts;
}

static void close_idle(struct host *host)
{
    for (struct connection *connection; (connection = SLIST_FIRST(&host->idle));) {
        SLIST_REMOVE_HEAD(&host->idle, link);
        ssh_end(&connection->ssh, host->description, NULL);
        free(connection);
    }
}

void hosts_destroy(struct hosts *hosts)
{
    for (struct host *host; (host = SLIST_FIRST(&hosts->known));) {
        SLIST_REMOVE_HEAD(&hosts->known, link);
        close_idle(host);
        json_decref(host->description);
        free(host);
    }
    pthread_mutex_destroy(&hosts->lock);
    free(hosts);
}

static struct host *find_host(struct hosts *hosts, const json_t *description)
{
    pthread_mutex_lock(&hosts->lock);
    struct host *host = SLIST_FIRST(&hosts->known);
    while (host && !json_equal(host->description, description))
        host = SLIST_NEXT(host, link);
    if (!host) {
        host = NEW(struct host);
        host->description = json_deep_copy(description);
        SLIST_INSERT_HEAD(&hosts->known, host, link);
    }
    pthread_mutex_unlock(&hosts->lock);
    return host;
}

/* Null if the host has failed and it is too soon to try again. `error` holds any earlier failure. */
static struct connection *take_connection(struct hosts *hosts, struct host *host, struct error *error)
{
    pthread_mutex_lock(&hosts->lock);
    struct connection *connection = SLIST_FIRST(&host->idle);
    if (connection)
        SLIST_REMOVE_HEAD(&host->idle, link);
    *error = host->failure;
    const bool may_start = seconds_now() >= host->retry_at;
    pthread_mutex_unlock(&hosts->lock);
    if (connection || !may_start)
        return connection;
    connection = NEW(struct connection);
    connection->login_deadline = seconds_now() + LOGIN_SECONDS;
    if (ssh_start(&connection->ssh, host->description, error))
        return connection;
    free(connection);
    return NULL;
}

static json_t *call_remote(struct hosts *hosts, struct host *host, json_t *requests, struct error *error)
{
    struct connection *connection = take_connection(hosts, host, error);
    if (!connection)
        return NULL;
    struct lines *lines = &connection->ssh.lines;
    const bool greeted = ssh_greeted(&connection->ssh, *error->text ? 0 : connection->login_deadline);
    json_t *message = json_pack("{sO}", "requests", requests);
    json_t *answer = greeted && send_json(lines->descriptor, message) ? lines_next_json(lines, NEVER) : NULL;
    json_t *replies = json_incref(json_object_get(answer, "replies"));
    json_decref(message);
    json_decref(answer);

    const bool logging_in = !greeted && !lines->ended && seconds_now() < connection->login_deadline;
    if (!replies && !logging_in)
        ssh_end(&connection->ssh, host->description, error);
    pthread_mutex_lock(&hosts->lock);
    if (replies || logging_in) {
        SLIST_INSERT_HEAD(&host->idle, connection, link);
    } else {
        free(connection);
        close_idle(host);
        host->retry_at = seconds_now() + RETRY_SECONDS;
    }
    host->failure = replies ? (struct error){""} : *error;
    pthread_mutex_unlock(&hosts->lock);
    return replies;
}

static void send_batch(void *context)
{
    struct batch *batch = context;
    struct error error = {"the host gave too few replies; upgrade hercplex there"};
    const bool remote = *get_text(batch->host->description, "ssh");
    batch->replies =
        remote ? call_remote(batch->hosts, batch->host, batch->requests, &error) : agent_answer(batch->requests);
    if (!json_is_array(batch->replies)) {
        json_decref(batch->replies);
        batch->replies = json_array();
    }
    for (size_t i = json_array_size(batch->replies); i < json_array_size(batch->requests); i++) {
        json_t *reply = failed_reply(error.text);
        json_object_set_new(reply, "unreachable", json_true());
        json_array_append_new(batch->replies, reply);
    }
}

json_t *hosts_call(struct hosts *hosts, json_t *requests)
{
    const size_t count = json_array_size(requests);
    struct batch *batches = alloc_zeroed(count, sizeof *batches);
    size_t *batch_of = alloc_zeroed(count, sizeof *batch_of), used = 0;
    for (size_t i = 0; i < count; i++) {
        json_t *request = json_array_get(requests, i);
        struct host *host = find_host(hosts, json_object_get(request, "host"));
        while (batch_of[i] < used && batches[batch_of[i]].host != host)
            batch_of[i]++;
        if (batch_of[i] == used)
            batches[used++] = (struct batch){hosts, host, json_array(), NULL, 0};
        json_array_append(batches[batch_of[i]].requests, request);
    }
    struct workers *workers = workers_create();
    for (size_t i = 1; i < used; i++)
        workers_submit(workers, (struct callback){send_batch, &batches[i]});
    if (used)
        send_batch(batches);
    workers_destroy(workers);

    json_t *replies = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append(replies, json_array_get(batches[batch_of[i]].replies, batches[batch_of[i]].taken++));
    for (size_t i = 0; i < used; i++) {
        json_decref(batches[i].requests);
        json_decref(batches[i].replies);
    }
    free(batches);
    free(batch_of);
    json_decref(requests);
    return replies;
}

json_t *hosts_call_one(struct hosts *hosts, json_t *request)
{
    json_t *replies = hosts_call(hosts, json_pack("[o]", request));
    json_t *reply = json_incref(json_array_get(replies, 0));
    json_decref(replies);
    return reply;
}

json_t *hosts_call_each(struct hosts *hosts, const json_t *nodes, const char *op, json_t *fields)
{
    json_t *requests = json_array();
    for (size_t i = 0; i < json_array_size(nodes); i++)
        json_array_append_new(requests, node_request(json_array_get(nodes, i), op, json_copy(fields)));
    json_decref(fields);
    return hosts_call(hosts, requests);
}

json_t *node_request(const json_t *node, const char *op, json_t *fields)
{
    json_t *request = fields ? fields : json_object();
    set_text(request, "op", op);
    json_object_set(request, "host", json_object_get(node, "host"));
    json_object_set(request, "place", json_object_get(node, "place"));
    return request;
}

json_t *command_fields(const char *text, bool quiet)
{
    return json_pack("{s{ss so sb}}", "request", "op", "command", "text", new_text(text), "quiet", quiet);
}
