/* The operator's desk: a machine, and everything that gives it commands or reports on it. */
#pragma once

#include "base/symbols.h"
#include "node/operator/verb.h"

enum { NESTING_MOST = 16 };

/* DIAG8CMD, SHCMDOPT, CMDSEP and SCPIMPLY. */
struct desk_policy {
    _Atomic bool guest_commands, echo_guest;
    _Atomic bool shell, trust_guest;
    _Atomic char separator;
    _Atomic bool pass_unknown;
};

/* A verb that a module added. */
struct added_verb {
    struct added_verb *next;
    struct verb verb;
    void *state;
};

struct desk {
    struct machine *machine;
    struct symbols *symbols;
    void **states; /* of the groups */
    struct added_verb *added_verbs;
    struct configuration *configuration; /* while it is being read */
    struct desk_policy policy;
    _Atomic uint32_t cpu;
    const struct web_server_ops *web; /* or null */
    bool checking;
    double test_factor; /* stretches the limits of `runtest` */
    uint64_t start_time;
    _Atomic bool quitting;
    int quit_event; /* readable from then on */
};

struct desk *desk_create(bool checking, struct error *error);

/* Runs each group's `start`, and logs what fails. */
bool desk_start(struct desk *desk);

/* Any thread may ask for the end. Whoever made the desk sees `quit_event` and calls desk_end. */
void desk_quit(struct desk *desk);

/* Stops everything and frees the desk. False if a device could not be closed properly. */
bool desk_end(struct desk *desk);

void *desk_state(struct desk *desk, const struct verb_group *group);

/* The verb that a line starts with. */
struct verb_match {
    const struct verb *verb; /* null if there is none */
    void *state;
    const char *name, *rest;
};

struct verb_match desk_find_verb(struct desk *desk, const char *line);

/* Calls `visit` for every spelling of every verb. */
void desk_each_name(struct desk *desk, void (*visit)(void *context, const char *name), void *context);

/* Explains that a line starts with no verb, and offers the nearest. Returns false. */
bool desk_unknown_verb(struct desk *desk, const char *line, const char *noun, struct error *error);

/* Runs one verb of a line that needs no more expansion. With `dry`, only counts its operands. */
bool desk_run(struct desk *desk, struct verb_match match, const struct origin *origin, uint32_t cpu, bool dry,
              struct error *error);

enum command_manner {
    COMMAND_NO_ECHO = 1 << 0,
    COMMAND_QUIET = 1 << 1,   /* its answer stays out of the log */
    COMMAND_LITERAL = 1 << 2, /* symbols and the separator mean nothing */
};

/* A line as typed: expands it, echoes it, runs it and logs any failure. `answer`, unless null, gets what it logged,
 * for the caller to free. Any thread that may block can call. */
bool desk_command(struct desk *desk, const char *line, const struct origin *origin, unsigned manner, char **answer,
                  struct error *error);

/* Waits until `descriptor` (or -1) is readable or the time is up. False if the node is ending, or the script that
 * gave the command has been cancelled. */
bool desk_wait(struct desk *desk, const struct origin *origin, int descriptor, double seconds);
