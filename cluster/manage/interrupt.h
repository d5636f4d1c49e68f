/* Ctrl-C and SIGTERM, taken only at the points where a command waits. */
#pragma once

#include <stdbool.h>

/* Before any thread starts. */
void interrupt_defer(void);
/* From now on they end the process again. */
void interrupt_allow(void);

/* Sleeps, and returns whether one has come. It stays pending until `interrupt_allow`. */
bool interrupt_wait(double seconds);
