/* Host programs that a command runs and waits for. What they print goes to the log. */
#pragma once

#include "node/operator/desk.h"

/* A child that has a `serve` function writes requests to this descriptor, each ending with a null byte. */
enum { CHILD_CHANNEL = 3 };

struct child_plan {
    const char *program;
    char *const *arguments;
    /* Optional. Returns the allocated reply, which is sent with a null byte after it. */
    char *(*serve)(void *context, const char *request);
    void *context;
};

/* Fails unless it ends with status 0. It is killed, with its own children, if the script is cancelled or the node
 * ends. */
bool child_run(struct desk *desk, const struct origin *origin, const struct child_plan *plan, struct error *error);
