/* A plex file for Hercules configurations that were joined by hand. */
#pragma once

#include "cluster/json.h"
#include "cluster/plan/problems.h"

/* Adds to `files`, by path, the text of the plex file `file` in the folder `root`. Disks and links that join the
 * configurations are declared there, and a configuration that stated any gets a copy without them. */
void import_configs(struct problems *problems, const char *file, const char *root, const char *const *paths,
                    json_t *files);
