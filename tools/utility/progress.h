/* A line on standard error that shows how far long work has come. It appears only on a terminal, and only once the
 * work has lasted a moment. Calls come from one thread at a time. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct progress {
    const char *label;
    uint64_t total;
    bool wanted, shown;
    uint64_t started, next;
};

/* A total of 0 is unknown; `done` is then shown as bytes. */
struct progress progress_start(const char *label, uint64_t total, bool quiet);
void progress_update(struct progress *progress, uint64_t done);

/* Erases the line. A later update brings it back. */
void progress_end(struct progress *progress);
