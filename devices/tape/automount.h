/* The folders from which a guest may mount tapes for itself. Any thread may call. */
#pragma once

#include "base/error.h"

struct automount *automount_create(void);
void automount_destroy(struct automount *automount);

bool automount_add(struct automount *automount, const char *folder, bool allowed, struct error *error);
bool automount_remove(struct automount *automount, const char *folder, struct error *error);
void automount_each(struct automount *automount, void (*visit)(const char *folder, bool allowed));

bool automount_is_on(struct automount *automount);

/* The real path of the file that a guest calls `name`, or null if it may not have it. A relative name starts at the
 * first allowed folder; with none allowed, that is the current one. */
char *automount_resolve(struct automount *automount, const char *name, struct error *error);
