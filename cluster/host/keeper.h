/* The parent process of one node. It logs the node's output, IPLs it, holds its dialogues, and starts it again if its
 * policy says so; it ends when the node has ended for good.
 *
 * SIGTERM and SIGINT shut the guest down and end the node, SIGUSR1 only shuts the guest down, and SIGQUIT ends the node
 * without that. */
#pragma once

#include "cluster/host/place.h"

/* Runs the node that `spec` describes, and returns whether it ended well. With `detach`, the calling process exits at
 * once, and standard error is closed when the node has been started. Otherwise the log goes to standard output too,
 * and systemd is told when the node is ready. */
bool keeper_run(const json_t *spec, bool detach, struct error *error);

enum keeper_request { KEEPER_STOP, KEEPER_SHUT_GUEST_DOWN, KEEPER_ABORT };

/* From another process. Returns when it has been done, or if the node is not running. */
bool keeper_ask(const struct place *place, enum keeper_request request, struct error *error);
