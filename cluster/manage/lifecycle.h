/* Starts and stops nodes of a plan in the right order, with a line on standard output for each step. */
#pragma once

#include "cluster/manage/project.h"

/* Makes the project's plan the one that runs: stops the nodes that have left it, and those of `nodes` that have
 * changed (or with `restart` all of them), and starts `nodes` and what they need. Returns whether all became ready.
 * A negative timeout leaves each node its own. */
bool lifecycle_up(struct project *project, const json_t *nodes, bool restart, double timeout);

/* Shuts the guests down, unless `abort`, and ends servers last. If `stopped` is not null, adds to it each node that
 * is now known not to run. */
bool lifecycle_stop(struct project *project, const json_t *nodes, bool abort, json_t *stopped);

/* Stops `nodes`, and those that have left the plan, and notes in the record if the whole plex is down. */
bool lifecycle_down(struct project *project, const json_t *nodes, bool abort);

/* For the parts of this module. */

/* Takes the stopped nodes out of `retired`, and warns of each that is left. */
void lifecycle_forget(json_t *retired, json_t *stopped);
void lifecycle_say(const struct project *project, const json_t *node, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
