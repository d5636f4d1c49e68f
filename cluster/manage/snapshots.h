/* Snapshots: every volume of a plex that can change, at one instant. Each server's host keeps its images in
 * snapshots/PLEX/NAME/, and the plex file's folder has the manifest, snapshots/PLEX/NAME.json. */
#pragma once

#include "cluster/manage/project.h"

/* The project is locked and has its plan. */
bool snapshot_take(struct project *project, const char *name);
bool snapshot_remove(struct project *project, const char *name);
/* No node may be running. With `keep_current`, the present contents first become a snapshot themselves. */
bool snapshot_restore(struct project *project, const char *name, bool keep_current);

/* The manifests, oldest first. */
json_t *snapshot_list(struct project *project);

/* The present time as a name that no snapshot has. */
const char *snapshot_new_name(struct project *project, const char *prefix);

/* False, with a complaint, if a restore changed only some of the volumes. */
bool snapshot_check_restored(struct project *project);

/* For the parts of this module. */

enum { SNAPSHOT_VERSION = 1 };

/* As seen from the plex's folder on any host. */
const char *snapshot_folder(struct project *project, const char *name);
const char *snapshot_manifest_path(struct project *project, const char *name);
json_t *snapshot_load(struct project *project, const char *name);
const char *snapshot_image_name(struct project *project, const json_t *volume);
bool snapshot_discard_images(struct project *project, const char *name);
/* A request to the volume's server, with the "file", "copy", "type" and "shadows" that the agent needs. */
json_t *snapshot_request(struct project *project, const char *name, const json_t *volume, const char *op);
/* Whether every reply is good; complains of each that is not, by the name of the same element of `subjects`. */
bool snapshot_all_good(const json_t *subjects, json_t *replies);
