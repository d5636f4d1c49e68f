#include "shrd/backup.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/log.h"
#include "base/text.h"
#include "dasd/copy.h"
#include "dasd/image.h"

enum backup_state { COPYING, COPIED, FAILED };

struct backup {
    LIST_ENTRY(backup) link;
    uint16_t device;
    char *path;
    struct image_copy *copy;
    pthread_t thread;
    bool has_thread;
    _Atomic bool cancelled;
    _Atomic enum backup_state state;
    struct error error;
};

static struct backup *find(const struct backups *backups, uint16_t device)
{
    struct backup *backup = LIST_FIRST(backups);
    while (backup && backup->device != device)
        backup = LIST_NEXT(backup, link);
    return backup;
}

static void *write_copy(void *context)
{
    struct backup *backup = context;
    const bool copied = image_copy_finish(backup->copy, &backup->cancelled, &backup->error);
    if (copied)
        log_message("HPX2060I", "%04X: copied to %s", backup->device, backup->path);
    else
        log_message("HPX2061E", "%04X: not copied to %s: %s", backup->device, backup->path, backup->error.text);
    backup->state = copied ? COPIED : FAILED;
    return NULL;
}

bool backup_start(struct backups *backups, uint16_t device, struct volume *volume, const char *path,
                  struct error *error)
{
    const struct backup *earlier = find(backups, device);
    if (earlier && earlier->state == COPYING)
        return FAIL(error, "%04X is still being copied to %s; wait for that to end", device, earlier->path);
    if (!volume_is_image(volume))
        return FAIL(error, "%04X is a remote disk; copy it on its server", device);
    struct image_copy *copy = image_copy_begin(volume, path, error);
    if (!copy)
        return false;
    backup_forget(backups, device);
    struct backup *backup = NEW(struct backup);
    backup->device = device;
    backup->path = alloc_string(path);
    backup->copy = copy;
    LIST_INSERT_HEAD(backups, backup, link);
    backup->has_thread = pthread_create(&backup->thread, NULL, write_copy, backup) == 0;
    if (!backup->has_thread)
        write_copy(backup);
    return true;
}

void backup_forget(struct backups *backups, uint16_t device)
{
    struct backup *backup = find(backups, device);
    if (!backup)
        return;
    backup->cancelled = true;
    if (backup->has_thread)
        pthread_join(backup->thread, NULL);
    LIST_REMOVE(backup, link);
    free(backup->path);
    free(backup);
}

void backup_describe(const struct backups *backups, uint16_t device, json_t *state)
{
    const struct backup *backup = find(backups, device);
    const enum backup_state now = backup ? backup->state : COPIED;
    json_object_set_new(state, "copying", json_boolean(now == COPYING));
    if (now == FAILED) {
        char *text = text_to_utf8(backup->error.text);
        json_object_set_new(state, "copy_error", json_string(text));
        free(text);
    }
}
