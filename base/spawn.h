/* Starting a host program. */
#pragma once

#include <stddef.h>
#include <sys/types.h>

enum { SPAWN_NOWHERE = -1 };

/* It has ordinary signals and a process group of its own, so that all of it can be ended. Its descriptor N is
 * `descriptors[N]`, or /dev/null for SPAWN_NOWHERE. Returns an errno value. */
int spawn_program(const char *program, char *const *arguments, const int *descriptors, size_t count, pid_t *child);
