#include "cluster/web/terminals.h"

#include <poll.h>
#include <pthread.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/alloc.h"
#include "cluster/host/relay.h"
#include "cluster/manage/ssh.h"
#include "cluster/timing.h"

enum { TERMINALS_MOST = 32, ID_BYTES = 16, READ_MOST = 32768, READ_SECONDS = 5, IDLE_SECONDS = 20, LOGIN_SECONDS = 30 };

struct terminal {
    char id[2 * ID_BYTES + 1]; /* empty if the slot is free */
    struct ssh line;           /* with no process, for a node on this machine */
    uint32_t users;
    bool ended;
    double last_used;
};

struct web_terminals {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    pthread_t sweeper;
    bool closed;
    struct terminal slots[TERMINALS_MOST];
};

/* With the lock. Shutting the socket down wakes those who wait on it, and the last of them frees the slot. */
static void end_terminal(struct terminal *terminal)
{
    shutdown(terminal->line.lines.descriptor, SHUT_RDWR);
    terminal->ended = true;
    if (terminal->users)
        return;
    ssh_end(&terminal->line, NULL, NULL);
    *terminal = (struct terminal){0};
}

static void *sweep(void *context)
{
    struct web_terminals *terminals = context;
    pthread_mutex_lock(&terminals->lock);
    while (!terminals->closed) {
        const struct timespec next = seconds_as_timespec(seconds_since_1970() + READ_SECONDS);
        pthread_cond_timedwait(&terminals->changed, &terminals->lock, &next);
        for (struct terminal *terminal = terminals->slots; terminal < terminals->slots + TERMINALS_MOST; terminal++)
            if (*terminal->id && seconds_now() - terminal->last_used > IDLE_SECONDS)
                end_terminal(terminal);
    }
    pthread_mutex_unlock(&terminals->lock);
    return NULL;
}

struct web_terminals *web_terminals_create(void)
{
    struct web_terminals *terminals = NEW(struct web_terminals);
    pthread_mutex_init(&terminals->lock, NULL);
    pthread_cond_init(&terminals->changed, NULL);
    if (sodium_init() < 0 || pthread_create(&terminals->sweeper, NULL, sweep, terminals) != 0)
        terminals->closed = true;
    return terminals;
}

void web_terminals_close(struct web_terminals *terminals)
{
    pthread_mutex_lock(&terminals->lock);
    const bool was_open = !terminals->closed;
    terminals->closed = true;
    for (struct terminal *terminal = terminals->slots; terminal < terminals->slots + TERMINALS_MOST; terminal++)
        if (*terminal->id)
            end_terminal(terminal);
    pthread_cond_signal(&terminals->changed);
    pthread_mutex_unlock(&terminals->lock);
    if (was_open)
        pthread_join(terminals->sweeper, NULL);
}

void web_terminals_destroy(struct web_terminals *terminals)
{
    web_terminals_close(terminals);
    pthread_cond_destroy(&terminals->changed);
    pthread_mutex_destroy(&terminals->lock);
    free(terminals);
}

static bool dial(struct ssh *line, const json_t *node, struct error *error)
{
    const json_t *host = json_object_get(node, "host");
    json_t *message = json_pack("{s{ss sI}}", "relay", "address", get_text(node, "console_address"), "port",
                                (json_int_t)get_integer(node, "console_port"));
    bool good;
    if (*get_text(host, "ssh")) {
        good = ssh_start(line, host, error);
        if (good && !(ssh_greeted(line, seconds_now() + LOGIN_SECONDS) && send_json(line->lines.descriptor, message))) {
            ssh_end(line, host, error);
            good = false;
        }
    } else {
        *line = (struct ssh){.pid = -1, .errors = -1};
        lines_open(&line->lines, relay_connect(json_object_get(message, "relay"), error), 0);
        good = line->lines.descriptor >= 0;
    }
    json_decref(message);
    return good;
}

json_t *web_terminal_open(struct web_terminals *terminals, const json_t *node)
{
    struct terminal made = {.last_used = seconds_now()};
    struct error error;
    if (!get_integer(node, "console_port"))
        return failed_reply("the node has no terminal port; give it a 3270 device");
    if (!dial(&made.line, node, &error))
        return failed_reply(error.text);
    uint8_t id[ID_BYTES];
    randombytes_buf(id, sizeof id);
    sodium_bin2hex(made.id, sizeof made.id, id, sizeof id);
    pthread_mutex_lock(&terminals->lock);
    struct terminal *slot = terminals->slots;
    while (slot < terminals->slots + TERMINALS_MOST && *slot->id)
        slot++;
    const bool placed = slot < terminals->slots + TERMINALS_MOST && !terminals->closed;
    if (placed)
        *slot = made;
    pthread_mutex_unlock(&terminals->lock);
    if (placed)
        return json_pack("{sb ss}", "ok", true, "id", made.id);
    ssh_end(&made.line, NULL, NULL);
    return failed_reply("the console has too many terminals open; disconnect one");
}

/* These two return null if the connection has ended. */
static json_t *read_some(int socket)
{
    uint8_t bytes[READ_MOST];
    char digits[2 * READ_MOST + 1];
    const bool readable = poll(&(struct pollfd){socket, POLLIN, 0}, 1, READ_SECONDS * 1000) > 0;
    const ssize_t length = readable ? recv(socket, bytes, sizeof bytes, MSG_DONTWAIT) : 0;
    if (readable && length <= 0)
        return NULL;
    return json_pack("{sb ss}", "ok", true, "data", sodium_bin2hex(digits, sizeof digits, bytes, (size_t)length));
}

static json_t *write_all(int socket, const char *digits)
{
    size_t length = strlen(digits);
    uint8_t *bytes = alloc_bytes(length);
    json_t *reply = NULL;
    if (sodium_hex2bin(bytes, length, digits, length, NULL, &length, NULL) != 0)
        reply = failed_reply("give \"data\" as hexadecimal digits");
    else if (send_bytes(socket, bytes, length))
        reply = good_reply();
    free(bytes);
    return reply;
}

json_t *web_terminal_use(struct web_terminals *terminals, const char *id, const char *action, const char *data)
{
    const bool reads = strcmp(action, "read") == 0, writes = strcmp(action, "write") == 0;
    if (!reads && !writes && strcmp(action, "close") != 0)
        return failed_reply("a terminal can read, write and close");
    struct terminal *terminal = NULL;
    pthread_mutex_lock(&terminals->lock);
    for (struct terminal *slot = terminals->slots; slot < terminals->slots + TERMINALS_MOST; slot++)
        if (*slot->id && !slot->ended && strcmp(slot->id, id) == 0) {
            terminal = slot;
            terminal->users++;
            terminal->last_used = seconds_now();
        }
    pthread_mutex_unlock(&terminals->lock);
    if (!terminal)
        return failed_reply("the terminal is not connected");
    const int socket = terminal->line.lines.descriptor;
    json_t *reply = reads ? read_some(socket) : writes ? write_all(socket, data) : NULL;
    pthread_mutex_lock(&terminals->lock);
    terminal->users--;
    if (!reply || terminal->ended)
        end_terminal(terminal);
    pthread_mutex_unlock(&terminals->lock);
    return reply ? reply : reads || writes ? failed_reply("the node has closed the connection") : good_reply();
}
