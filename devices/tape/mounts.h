/* The operands of a tape statement: no tape, one, or with @LIST a stack that is loaded in turn. */
#pragma once

#include "devices/driver.h"
#include "devices/tape/media/tape.h"

struct mount {
    char *path;
    struct tape_options tape;
    bool device_end_when_not_ready, no_automount;
};

struct mounts {
    struct mount common; /* the statement's options, with no path */
    size_t count;
    struct mount *list;
};

/* With null `symbols`, lines of a list that use them are left out. On failure there is nothing to free. */
bool mounts_parse(struct mounts *mounts, size_t count, const char *const *operands, struct symbols *symbols,
                  struct error *error);
void mounts_free(struct mounts *mounts);
