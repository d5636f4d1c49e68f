/* The full-screen panel. It knows a node only through the control socket, so it serves a distant one as well as
 * the one in its own process. */
#pragma once

#include "base/error.h"

struct panel_sockets {
    int reports; /* the log and status, which must not wait behind a slow command */
    int commands;
    /* Readable when the panel should close; or -1, and then the operator may leave with Ctrl-D. */
    int end_event;
};

enum panel_ending { PANEL_LEFT, PANEL_NODE_ENDED, PANEL_TERMINAL_LOST, PANEL_FAILED };

/* Takes over the terminal on standard input and error. Closes the two sockets. */
enum panel_ending panel_run(struct panel_sockets sockets, struct error *error);
