/* What the exports share. */
#pragma once

#include <sys/types.h>

#include "cluster/commands/commands.h"

/* PLEX-NODE, fit for a unit or a DNS label. */
const char *export_slug(struct arena *arena, const char *plex, const char *node);
const char *export_name(struct project *project, const json_t *node);
/* The file that `hercplex keep` takes, with restarting left to the manager. */
const char *export_spec(struct project *project, const json_t *node);
int export_stop_seconds(const json_t *node);
bool export_write(const char *path, const char *text, mode_t mode);

bool export_kubernetes(struct project *project, const struct invocation *invocation);
