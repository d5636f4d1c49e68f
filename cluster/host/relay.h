/* A byte stream to a TCP port of this host, for the web console's terminals. */
#pragma once

#include "base/error.h"
#include "cluster/json.h"

/* A socket connected to the "address" and "port" at which a node listens, or -1. */
int relay_connect(const json_t *target, struct error *error);

/* Joins standard input and output to such a socket, until either side ends. */
void relay_run(const json_t *target);
