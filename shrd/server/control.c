/* What an operator can set and see. Each call runs on the loop. */
#include <stdio.h>
#include <unistd.h>

#include "base/log.h"
#include "base/text.h"
#include "shrd/server/state.h"

enum { HOLD_PATIENCE_SECONDS = 15 };

struct control {
    struct shrd_server *server;
    const struct access *access;
    const char *system;
    bool flag;
    size_t number;
    json_t *list;
};

static struct control run(void (*task)(void *context), struct control control)
{
    loop_call(control.server->loop, (struct callback){task, &control});
    return control;
}

static void set_access(void *context)
{
    const struct control *control = context;
    struct shrd_server *server = control->server;
    const bool same_key =
        control->access->has_key && memcmp(&server->access.key, &control->access->key, sizeof server->access.key) == 0;
    server->access = *control->access;
    struct error refusal;
    for (struct connection *next, *each = TAILQ_FIRST(&server->connections); each; each = next) {
        next = TAILQ_NEXT(each, member);
        if (each->keyed ? !same_key
                        : each->session && access_admit(&server->access, &each->peer, &refusal) != each->admission) {
            each->closing = true;
            connection_serve(each);
        }
    }
}

void shrd_server_set_access(struct shrd_server *server, const struct access *access)
{
    run(set_access, (struct control){.server = server, .access = access});
}

static void set_fence_time(void *context)
{
    const struct control *control = context;
    control->server->fence_milliseconds = (uint32_t)control->number * 1000;
}

void shrd_server_set_fence_time(struct shrd_server *server, uint32_t seconds)
{
    run(set_fence_time, (struct control){.server = server, .number = seconds});
}

static void fence(void *context)
{
    struct control *control = context;
    struct shrd_server *server = control->server;
    if (!control->flag) {
        control->number = json_object_del(server->fenced, control->system) == 0;
        return;
    }
    json_object_set_new(server->fenced, control->system, json_true());
    for (struct export *export = TAILQ_FIRST(&server->exports); export; export = TAILQ_NEXT(export, member))
        for (struct session *each = TAILQ_FIRST(&export->sessions); each; each = TAILQ_NEXT(each, member))
            if (!each->fenced &&
                names_system(control->system, each->who.name, each->connection ? &each->connection->peer : NULL)) {
                session_fence(each, "the operator said so");
                control->number++;
            }
}

size_t shrd_server_fence(struct shrd_server *server, const char *system, bool fenced)
{
    return run(fence, (struct control){.server = server, .system = system, .flag = fenced}).number;
}

static void list_fenced(void *context)
{
    const struct control *control = context;
    json_t *fenced = control->server->fenced;
    for (void *each = json_object_iter(fenced); each; each = json_object_iter_next(fenced, each))
        json_array_append_new(control->list, json_string(json_object_iter_key(each)));
}

json_t *shrd_server_fenced(struct shrd_server *server)
{
    return run(list_fenced, (struct control){.server = server, .list = json_array()}).list;
}

static void freeze_all(struct shrd_server *server, bool frozen)
{
    server->held = frozen;
    for (struct export *export = TAILQ_FIRST(&server->exports); export; export = TAILQ_NEXT(export, member))
        if (export->roster)
            arbiter_freeze(export->arbiter, frozen);
}

static void lapse(evutil_socket_t unused, short what, void *server)
{
    (void)unused, (void)what;
    log_message("HPX2030W", "the hold on the volumes has lapsed, and writes go on");
    freeze_all(server, false);
}

/* Sets `flag` to whether there was a hold before. */
static void set_hold(void *context)
{
    struct control *control = context;
    struct shrd_server *server = control->server;
    if (!server->hold_lapse)
        server->hold_lapse = evtimer_new(loop_base(server->loop), lapse, server);
    if (control->number)
        evtimer_add(server->hold_lapse, &(struct timeval){.tv_sec = (time_t)control->number});
    else
        evtimer_del(server->hold_lapse);
    control->flag = server->held;
    freeze_all(server, control->number > 0);
}

/* Sets `flag` to whether there is a hold, and `number` to one more than a device that is not still. */
static void inspect_hold(void *context)
{
    struct control *control = context;
    control->flag = control->server->held;
    for (struct export *export = TAILQ_FIRST(&control->server->exports); export; export = TAILQ_NEXT(export, member))
        if (export->roster && !arbiter_is_still(export->arbiter))
            control->number = export->number + 1U;
}

bool shrd_server_hold(struct shrd_server *server, uint32_t seconds, struct error *error)
{
    run(set_hold, (struct control){.server = server, .number = seconds});
    const uint64_t deadline = clock_now() + (uint64_t)HOLD_PATIENCE_SECONDS * NANOSECONDS_PER_SECOND;
    size_t moving = 1;
    for (struct control state; (state = run(inspect_hold, (struct control){.server = server})).flag; usleep(1000)) {
        if (!state.number)
            return true;
        moving = state.number;
        if (clock_now() > deadline)
            shrd_server_release(server);
    }
    return FAIL(error, "a channel program is still writing device %04zX, so nothing is on hold; try again when it ends",
                moving - 1);
}

bool shrd_server_release(struct shrd_server *server)
{
    return run(set_hold, (struct control){.server = server}).flag;
}

static json_t *describe_session(const struct session *session)
{
    const struct connection *connection = session->connection;
    char address[NET_TEXT_SIZE];
    const char *state = session->fenced     ? "fenced"
                        : session->expected ? "expected"
                        : connection        ? "connected"
                                            : "disconnected";
    const enum holding holding = session->in_turn && !session->holding ? HOLDING_WRITE : session->holding;
    json_t *client =
        json_pack("{ss ss? ss ss ss sb sb sI sI sI}", "name", session->who.name, "address",
                  connection ? net_format(&connection->peer, address) : NULL, "state", state, "protocol",
                  session->who.extended ? "leases" : "classic", "holding", holding_name(holding), "encrypted",
                  connection && connection->keyed, "read_only", connection && !may_write(connection), "requests",
                  (json_int_t)session->requests.count.total, "requests_per_second",
                  (json_int_t)meter_rate(&session->requests.count), "request_microseconds",
                  (json_int_t)timing_microseconds(&session->requests));
    if (session->who.extended)
        json_object_update_new(client, json_pack("{sI sI sI}", "programs", (json_int_t)session->programs, "cache_hits",
                                                 (json_int_t)session->cache_hits, "cache_misses",
                                                 (json_int_t)session->cache_misses));
    return client;
}

static void describe(void *context)
{
    const struct control *control = context;
    for (struct export *export = TAILQ_FIRST(&control->server->exports); export; export = TAILQ_NEXT(export, member)) {
        json_t *clients = json_array();
        for (const struct session *each = TAILQ_FIRST(&export->sessions); each; each = TAILQ_NEXT(each, member))
            json_array_append_new(clients, describe_session(each));
        char *name = text_to_utf8(arbiter_volume(export->arbiter)->name);
        json_t *volume = json_pack("{so ss sb so}", "device", json_sprintf("%04X", export->number), "name", name,
                                   "local", export->roster != NULL, "clients", clients);
        free(name);
        arbiter_describe(export->arbiter, volume);
        json_array_append_new(control->list, volume);
    }
}

json_t *shrd_server_describe(struct shrd_server *server)
{
    return run(describe, (struct control){.server = server, .list = json_array()}).list;
}
