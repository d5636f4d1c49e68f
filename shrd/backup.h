/* Copies of served images, each made by a thread of its own. Calls come from one thread at a time. */
#pragma once

#include <sys/queue.h>

#include "dasd/volume.h"

/* Zero is the empty list. */
LIST_HEAD(backups, backup);

/* Fixes the instant of the copy, and returns while it is being written. */
bool backup_start(struct backups *backups, uint16_t device, struct volume *volume, const char *path,
                  struct error *error);

/* Cancels any copy of the device. It must come before the volume is closed. */
void backup_forget(struct backups *backups, uint16_t device);

/* Adds "copying", and "copy_error" if the latest copy failed. */
void backup_describe(const struct backups *backups, uint16_t device, json_t *state);
