/* The `sf` operations on an open image. Each blocks its caller, which may be any thread but the volume's user; the
 * volume stays in use, and its calls are pending only for moments. The volume must not be closed meanwhile. */
#pragma once

#include "dasd/format/check.h"
#include "dasd/volume.h"

enum { SHADOWS_MOST = 8 };

struct image_file {
    char *path; /* null for a base that is another volume */
    bool compressed, writable;
    uint64_t size, free; /* bytes; the free ones are counted in compressed files */
};

struct image_files {
    char *pattern; /* null without sf= */
    unsigned count;
    struct image_file files[1 + SHADOWS_MOST]; /* the base first */
};

bool shadows_list(struct volume *volume, struct image_files *list, struct error *error);
void shadows_free_list(struct image_files *list);

/* Gives a volume that has no shadow files yet a pattern for their names. */
bool shadows_set_pattern(struct volume *volume, const char *pattern, struct error *error);

/* Every write so far stays in the files that there are, and later ones go to a new shadow. */
bool shadows_add(struct volume *volume, struct error *error);

enum shadow_removal {
    SHADOW_MERGE,
    SHADOW_FORCE, /* merges even into a base that was opened `ro` */
    SHADOW_DISCARD,
};

/* Removes the newest shadow; over a base that stays read-only, an empty one takes its place. After SHADOW_DISCARD
 * the next `begin` reports every unit stale. */
bool shadows_remove(struct volume *volume, enum shadow_removal how, struct error *error);

/* These work on the newest file, which is compressed. */
bool shadows_compact(struct volume *volume, struct error *error);
bool shadows_check(struct volume *volume, enum check_level level, const struct check_listener *listener,
                   struct check_result *result, struct error *error);
