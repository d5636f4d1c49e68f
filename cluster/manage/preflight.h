/* The checks that need a plex's hosts: files, programs, ports, and each node's own opinion of its configuration. */
#pragma once

#include "cluster/manage/project.h"

/* Reads the plex file, checks all of it, prints what is wrong, and derives the plan if nothing is. `offline` leaves
 * out what only another host can tell. */
bool preflight(struct project *project, bool offline);
