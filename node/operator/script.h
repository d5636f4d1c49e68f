/* Files of commands. A script has a thread of its own, on which the scripts that it calls run too. */
#pragma once

#include "node/operator/desk.h"

struct scripts;

struct scripts *scripts_create(struct desk *desk);
/* Cancels every script and waits for it. None starts afterwards. */
void scripts_stop(struct scripts *scripts);
void scripts_destroy(struct scripts *scripts);

typedef bool script_body(struct desk *desk, const struct words *arguments, const struct origin *origin,
                         struct error *error);

/* Runs `body` on a new script's thread, with a copy of the arguments, and logs its failure. */
bool scripts_start(struct scripts *scripts, script_body *body, size_t count, const char *const *arguments,
                   const struct origin *origin, struct error *error);

/* Bodies: each file that the arguments name, a line at a time; and standard input. */
script_body script_run_files, script_run_input;

void scripts_list(struct scripts *scripts);

enum { SCRIPT_OLDEST = 0, SCRIPT_EVERY = UINT32_MAX };

/* False if there is no such script. */
bool scripts_cancel(struct scripts *scripts, uint32_t number);

/* Readable once the script has been cancelled. */
int script_cancel_event(const struct script *script);
