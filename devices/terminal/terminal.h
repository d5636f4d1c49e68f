/* What the server, its sessions and the terminal devices know of each other. One lock, the server's, covers them all,
 * and every function here that takes a session or a terminal is called with it held. */
#pragma once

#include <pthread.h>
#include <sys/queue.h>

#include "base/text.h"
#include "devices/notifier.h"
#include "devices/terminal/terminals.h"

enum { GROUP_SIZE = 9, RECORD_MOST = 1 << 16 };

enum terminal_kind { TERMINAL_DISPLAY, TERMINAL_PRINTER, TERMINAL_TYPEWRITER };

/* Who is at the other end, and what it asks for. */
struct client {
    struct net_address address;
    enum terminal_port port;
    enum terminal_kind kind;
    char type[48];   /* as it calls itself, without the suffix */
    char suffix[48]; /* a device number, a group, or nothing */
    uint16_t cells;  /* of its alternate screen; 0 if its type does not tell */
    bool extended;   /* it knows structured fields */
};

struct terminal;

struct terminal_events {
    void (*connected)(struct terminal *terminal, const struct client *client);
    /* A 3270 record, or a line without its end and with a null after it. */
    void (*received)(struct terminal *terminal, struct span input);
    /* Forget the input that waits: the client has gone, or the system is reset. */
    void (*clear)(struct terminal *terminal);
};

struct terminal_rules {
    char group[GROUP_SIZE];
    struct net_network network; /* of the clients that may connect */
    bool prompts;
};

/* The first member of each terminal device. */
struct terminal {
    struct device device;
    const struct terminal_events *events;
    enum terminal_kind kind;
    bool sysg;
    struct terminal_rules rules;
    struct terminals *server;
    struct notifier *notifier;
    struct session *session; /* null while no client is connected */
    TAILQ_ENTRY(terminal) link;
};

struct listener {
    struct terminals *server;
    struct net_endpoint endpoint;
    struct acceptor *acceptor; /* null while it does not listen */
    int socket;
};

struct terminals {
    struct device_services services;
    pthread_mutex_t lock;
    bool started;
    struct listener listeners[TERMINAL_PORTS];
    struct keep_alive keep_alive;
    struct words logo;
    TAILQ_HEAD(, terminal) devices; /* in the order of their statements */
    LIST_HEAD(, session) sessions;
};

/* server.c. The first two take the lock themselves. */
bool terminals_add(struct terminals *server, struct terminal *terminal, struct error *error);
void terminals_remove(struct terminals *server, struct terminal *terminal);
/* The free terminal for a client; or null, with what to tell it. */
struct terminal *terminals_choose(struct terminals *server, const struct client *client, struct error *refusal);

/* session.c. Sessions start and end on the loop's thread only. */
bool sessions_available(struct error *error);
void session_start(struct terminals *server, int socket, const struct net_address *address, enum terminal_port port);
void session_end(struct session *session);
const struct client *session_client(const struct session *session);
/* For a display or printer, `bytes` is a whole record. */
void session_send(struct session *session, struct span bytes);
/* If so, the terminal is woken when the client has caught up. */
bool session_is_behind(const struct session *session);

/* terminal.c: what all terminal devices do alike. `terminal` is the start of a zeroed allocation, with its `device`,
 * `events` and `kind` set. */
bool terminal_check(const struct device_statement *statement, struct error *error);
void terminal_prepare(struct terminal *terminal, const struct device_services *services);
/* Frees the terminal if it fails. */
struct device *terminal_open(struct terminal *terminal, const struct device_statement *statement, struct error *error);
void terminal_connect(struct terminal *terminal, struct session *session);
void terminal_disconnect(struct terminal *terminal);
enum command_progress terminal_not_ready(struct terminal *terminal, struct command *command);

/* These take the lock, and the first returns with it. The rest are for struct device_ops. */
struct terminal *terminal_enter(struct device *device);
void terminal_leave(struct terminal *terminal);
void terminal_reset(struct device *device);
bool terminal_reinit(struct device *device, size_t count, const char *const *operands, struct error *error);
void terminal_describe(struct device *device, json_t *state);
bool terminal_close(struct device *device, struct error *error);
