/* Where a node lives on its host, and how to tell whether it runs. */
#pragma once

#include <sys/types.h>

#include "base/error.h"
#include "cluster/arena.h"
#include "cluster/json.h"

enum { NODE_FILES_VERSION = 1 };

struct place {
    struct arena *arena;
    const char *root;  /* the plex's folder on this host */
    const char *dir;   /* where the node runs */
    const char *state; /* its own files, as seen from `dir` */
};

/* A root that is not absolute is in the home folder. */
void place_open(struct place *place, const json_t *description);
void place_close(struct place *place);

/* The absolute path of one of the node's own files. It lasts until the place is closed. */
const char *place_file(const struct place *place, const char *name);
/* The absolute path of what `path` means in `folder`. */
const char *place_resolve(const struct place *place, const char *folder, const char *path);

/* Makes the folders. Only the owner can enter the node's own. */
bool place_make(const struct place *place, struct error *error);

/* A symbolic link among the node's own files, to what `target` means in the root. */
bool place_link(const struct place *place, const char *name, const char *target, struct error *error);

/* A keeper holds this for as long as it lives. */
bool place_lock(const struct place *place, struct error *error);
/* The keeper's process, or 0 if there is none. It is -1 for one in another process namespace. */
pid_t place_keeper(const struct place *place);

/* What the keeper last wrote, corrected if it has gone. */
json_t *place_state(const struct place *place);

/* A connection to the node's control socket, or -1. */
int place_connect(const struct place *place);
