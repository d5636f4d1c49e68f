/* REXX programs. Regina runs each in a process of its own, tools/rexx.c, because it takes over signals and may end
 * the process; that also lets a program be cancelled. */
#pragma once

#include "node/operator/desk.h"

/* The first byte of a request, before the command; and of its reply, before the answer. */
enum rexx_request { REXX_LOGGED = 'L', REXX_CAPTURED = 'C' };
enum rexx_reply { REXX_WORKED = '0', REXX_FAILED = '1' };

/* Whether a file that starts with this line is a REXX program. */
bool rexx_starts(const char *line);

/* As a subroutine a program gets each argument separately, and otherwise as one text. In a configuration, its
 * commands are statements. */
bool rexx_run(struct desk *desk, const struct origin *origin, const char *path, bool subroutine, size_t count,
              const char *const *arguments, struct error *error);
