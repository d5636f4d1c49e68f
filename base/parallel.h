/* Work spread over the host's cores. */
#pragma once

#include "base/callback.h"

/* Runs `task` on a thread for each core and on this one, since some will be waiting for the disk or for their turn.
 * Returns when all have. The task shares the work out itself. */
void parallel_run(struct callback task);
