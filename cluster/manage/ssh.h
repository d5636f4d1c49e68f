/* Runs the agent on another host through the user's ssh, or through the command in $HERCPLEX_SSH. */
#pragma once

#include <sys/types.h>

#include "base/error.h"
#include "cluster/arena.h"
#include "cluster/json.h"
#include "cluster/lines.h"

struct ssh {
    pid_t pid;
    bool greeted;
    struct lines lines; /* a socket that is the command's standard input and output */
    int errors;         /* a file that collects its standard error */
};

/* The words that run hercplex there, with `arguments` as its shell is to read them. */
const char *const *ssh_command_line(struct arena *arena, const json_t *host, bool on_terminal, const char *arguments,
                                    struct error *error);

bool ssh_start(struct ssh *ssh, const json_t *host, struct error *error);
/* Whether the agent has announced itself by the deadline. */
bool ssh_greeted(struct ssh *ssh, double deadline);

/* Ends it. If `error` is not null, says there why the host cannot be used. */
void ssh_end(struct ssh *ssh, const json_t *host, struct error *error);
