/* Other programs. Each gets a session of its own, so the terminal's signals do not reach it. */
#pragma once

#include <sys/types.h>

#include "base/error.h"

struct launch {
    const char *const *argv;   /* ends with a null; the program is looked for in PATH */
    const char *folder;        /* or null for this one */
    int input, output, errors; /* 0 stands for /dev/null */
    bool ends_with_us;         /* it gets SIGTERM when the calling thread ends */
};

/* Its process id, or -1. */
pid_t process_start(const struct launch *launch, struct error *error);

/* Runs a program on `input`, which may be null. Returns all that it printed, from malloc, or null if it could not
 * start. */
char *process_run(const char *const *argv, const char *folder, const char *input, bool *succeeded, struct error *error);

/* The path of this program, from malloc. */
char *process_self(void);
