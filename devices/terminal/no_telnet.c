/* In place of session.c where libtelnet is missing. No terminal can be defined, so no session ever starts. */
#include <stdlib.h>

#include "devices/terminal/terminal.h"

bool sessions_available(struct error *error)
{
    return FAIL(error, "this build has no terminals; install libtelnet-dev and build again");
}

#define UNUSED __attribute__((unused))

void session_start(struct terminals *server UNUSED, int socket UNUSED, const struct net_address *address UNUSED,
                   enum terminal_port port UNUSED)
{
    abort();
}

void session_end(struct session *session UNUSED)
{
    abort();
}

const struct client *session_client(const struct session *session UNUSED)
{
    abort();
}

void session_send(struct session *session UNUSED, struct span bytes UNUSED)
{
    abort();
}

bool session_is_behind(const struct session *session UNUSED)
{
    abort();
}
