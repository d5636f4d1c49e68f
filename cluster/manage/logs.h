/* The logs of several nodes, merged by time. */
#pragma once

#include "cluster/manage/hosts.h"

struct logs {
    struct hosts *hosts;
    const json_t *nodes;
    /* Where to start: "keeper" for since `up`, "run" for since the last restart, or "ever". */
    const char *since;
    int64_t last;    /* lines of each node at the start; -1 for all */
    json_t *cursors; /* an object, by node; it starts empty */
    /* After a read: the names of the nodes that run or may, and for each node that could not be read the reason. */
    json_t *running, *errors;
};

/* The lines since the last call, as {"node", "time", "text"}. */
json_t *logs_read(struct logs *logs);
void logs_close(struct logs *logs);
