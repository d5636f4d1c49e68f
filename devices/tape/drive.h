/* A tape drive, shared between its commands (commands.c) and its mounting (drive.c). */
#pragma once

#include <pthread.h>

#include "devices/notifier.h"
#include "devices/tape/models.h"
#include "devices/tape/mounts.h"

enum { PATH_GROUP_SIZE = 12, TAPE_DISPLAY_SIZE = 64 };

struct tape_drive {
    struct device device;
    const struct tape_model *model;
    struct device_services services;
    struct notifier *notifier;

    pthread_mutex_t lock; /* of all that follows; held while the tape moves */
    struct mounts mounts;
    size_t next_mount;
    struct tape *tape; /* null while it is not ready */
    bool device_end_when_not_ready, mounted_by_guest;

    bool sense_pending, writing, assigned, name_asked;
    uint8_t path_group[PATH_GROUP_SIZE]; /* its state, then its id */
    char display[TAPE_DISPLAY_SIZE];
    uint8_t *block; /* for writes */

    /* Watches a real drive for a tape. */
    pthread_t watcher;
    pthread_cond_t closing_changed;
    bool watched, closing;
};

enum command_progress tape_drive_execute(struct device *device, struct command *command);

/* These hold the lock. After an unload, the next tape of a stack is loaded and gives device end. */
void tape_drive_unload(struct tape_drive *drive);
bool tape_drive_mount_for_guest(struct tape_drive *drive, const char *name, struct error *error);

/* The operator's `mt`: runs `action` on the mounted tape of a drive, under its lock. */
bool tape_drive_handle(struct device *device, bool (*action)(struct tape *tape, void *context, struct error *error),
                       void *context, struct error *error);
