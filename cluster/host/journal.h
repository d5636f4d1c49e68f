/* A node's log on its host, with the time of each line. It outlives the node, and keeps the newest 8 to 16 MiB. */
#pragma once

#include <stdio.h>

#include "cluster/host/place.h"

/* Lines that hold this only mark a place in the log of stock Hercules. */
#define JOURNAL_MARK "* hercplex-mark "

struct journal {
    const char *path, *old_path;
    FILE *file;
};

bool journal_open(struct journal *journal, const struct place *place, struct error *error);
void journal_add(struct journal *journal, const char *line);
/* Makes the lines visible to readers. */
void journal_flush(struct journal *journal);

struct journal_query {
    const json_t *cursor; /* from an earlier answer; if null, the next two say where to start */
    double since;         /* seconds since 1970 */
    int64_t last;         /* at most so many of the lines that are there now; -1 for all */
    bool with_marks;
};

/* {"lines": [[TIME, TEXT], ...], "cursor": ..., "more": whether another call would give more at once} */
json_t *journal_read(const struct place *place, const struct journal_query *query);
