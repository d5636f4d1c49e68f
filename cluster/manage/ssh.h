/* Runs hercplex on another host through the user's ssh, or through the command in $HERCPLEX_SSH. */
#pragma once

#include <sys/types.h>

#include "base/error.h"
#include "cluster/json.h"
#include "cluster/lines.h"

struct ssh {
    pid_t pid;
    struct lines lines; /* a socket that is the command's standard input and output */
    int errors;         /* a file that collects its standard error */
};

/* `arguments` follow the program's name in the remote shell's command. */
bool ssh_start(struct ssh *ssh, const json_t *host, const char *arguments, struct error *error);

/* Ends it. If `error` is not null, says there why the host cannot be used. */
void ssh_end(struct ssh *ssh, const json_t *host, struct error *error);
