#include "devices/tape/drive.h"

#include <errno.h>
#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/file.h"
#include "base/log.h"
#include "devices/common.h"
#include "devices/drivers.h"
#include "devices/settings.h"
#include "devices/tape/automount.h"

enum { DESCRIBE_PATIENCE_NANOSECONDS = 100000000, NANOSECONDS = 1000000000 };

static struct tape_drive *drive_of(struct device *device)
{
    return CONTAINER_OF(device, struct tape_drive, device);
}

/* An unlabelled tape is two tape marks. */
static struct tape *create_tape(const char *path, const struct tape_options *options, struct error *error)
{
    struct tape *tape = tape_create(path, options, error);
    bool good = tape;
    for (int marks = 0; good && marks < 2; marks++)
        good = tape_succeeded(tape, tape_write_mark(tape), error);
    if (good && tape_succeeded(tape, tape_locate(tape, 0), error))
        return tape;
    tape_close(tape, false, &(struct error){""});
    return NULL;
}

static bool is_missing(const char *path, struct error *error)
{
    return !file_exists(path) &&
           !FAIL(error, "there is no tape %s; check the name, make it with hetinit, or set AUTOINIT ON", path);
}

static struct tape *open_tape(const struct tape_drive *drive, const struct mount *mount, struct error *error)
{
    struct tape_options options = mount->tape;
    options.codepage = drive->services.codepage;
    if (!is_missing(mount->path, error))
        return tape_open(mount->path, &options, error);
    errno = ENOENT;
    return drive->services.settings->create_tapes && !options.read_only ? create_tape(mount->path, &options, error)
                                                                        : NULL;
}

static void remove_tape(struct tape_drive *drive, bool eject)
{
    struct error error;
    if (drive->tape)
        device_log(&drive->device, "HPX4101I", "%s is unloaded", drive->tape->path);
    if (!tape_close(drive->tape, eject, &error))
        device_log(&drive->device, "HPX4102E", "%s", error.text);
    drive->tape = NULL;
    drive->writing = drive->mounted_by_guest = false;
}

static void insert_tape(struct tape_drive *drive, struct tape *tape, const struct mount *mount)
{
    remove_tape(drive, false);
    drive->tape = tape;
    drive->device_end_when_not_ready = mount->device_end_when_not_ready;
    if (tape)
        device_log(&drive->device, "HPX4100I", "%s is mounted: %s%s", tape->path,
                   tape_format_name(tape->options.format), tape->options.read_only ? ", read-only" : "");
}

/* Passes over tapes of the stack that cannot be opened. */
static void load_next(struct tape_drive *drive)
{
    while (!drive->tape && drive->next_mount < drive->mounts.count) {
        const struct mount *mount = &drive->mounts.list[drive->next_mount++];
        struct error error;
        insert_tape(drive, open_tape(drive, mount, &error), mount);
        if (!drive->tape)
            device_log(&drive->device, "HPX4102E", "%s", error.text);
    }
}

void tape_drive_unload(struct tape_drive *drive)
{
    remove_tape(drive, true);
    load_next(drive);
    if (drive->tape)
        notifier_signal(drive->notifier, UNIT_DEVICE_END);
}

bool tape_drive_mount_for_guest(struct tape_drive *drive, const char *name, struct error *error)
{
    if (strcasecmp(name, "OFFLINE") == 0) {
        remove_tape(drive, false);
        return true;
    }
    struct mount mount = drive->mounts.common;
    if (!(mount.path = automount_resolve(drive->services.settings->automount, name, error)))
        return false;
    mount.tape.format = tape_format_of(mount.path);
    struct tape *tape = NULL;
    if (mount.tape.format == TAPE_OMA)
        error_set(error, "%s names other files, so a guest may not mount it; use devinit", name);
    else if ((tape = tape_open(mount.path, &mount.tape, error)))
        insert_tape(drive, tape, &mount);
    drive->mounted_by_guest |= tape != NULL;
    free(mount.path);
    return tape;
}

static bool is_real_drive(const struct mounts *mounts)
{
    return mounts->count == 1 && tape_format_of(mounts->list[0].path) == TAPE_SCSI;
}

static void *watch_for_tape(void *context)
{
    struct tape_drive *drive = context;
    pthread_mutex_lock(&drive->lock);
    while (!drive->closing) {
        const uint32_t seconds = drive->services.settings->scsi_poll_seconds;
        struct tape *tape;
        if (seconds && !drive->tape && is_real_drive(&drive->mounts) &&
            (tape = open_tape(drive, drive->mounts.list, &(struct error){""}))) {
            insert_tape(drive, tape, drive->mounts.list);
            notifier_signal(drive->notifier, UNIT_DEVICE_END);
        }
        pthread_cond_timedwait(&drive->closing_changed, &drive->lock,
                               &(struct timespec){.tv_sec = time(NULL) + 1 + seconds});
    }
    pthread_mutex_unlock(&drive->lock);
    return NULL;
}

static void adopt_mounts(struct tape_drive *drive, const struct mounts *mounts)
{
    mounts_free(&drive->mounts);
    drive->mounts = *mounts;
    drive->next_mount = 0;
    drive->device_end_when_not_ready = mounts->common.device_end_when_not_ready;
    if (!drive->watched && is_real_drive(mounts))
        drive->watched = pthread_create(&drive->watcher, NULL, watch_for_tape, drive) == 0;
}

/* A real drive opens only once, so its tape goes first; and it may be empty. */
static bool change_mounts(struct tape_drive *drive, const struct mounts *mounts, struct error *error)
{
    if (mounts->count && drive->tape && drive->services.settings->keep_mounted_tapes)
        return FAIL(error, "%s is mounted, and MOUNTED_TAPE_REINIT forbids replacing it; give `devinit %04X *` first",
                    drive->tape->path, drive->device.number);
    if (is_real_drive(mounts) && drive->tape && strcmp(drive->tape->path, mounts->list[0].path) == 0)
        remove_tape(drive, false);
    struct tape *tape = mounts->count ? open_tape(drive, mounts->list, error) : NULL;
    if (mounts->count && !tape && errno != ENOMEDIUM)
        return false;
    adopt_mounts(drive, mounts);
    insert_tape(drive, tape, mounts->count ? mounts->list : &mounts->common);
    drive->next_mount = mounts->count > 0;
    return true;
}

static bool reinit(struct device *device, size_t count, const char *const *operands, struct error *error)
{
    struct tape_drive *drive = drive_of(device);
    struct mounts mounts;
    if (!mounts_parse(&mounts, count, operands, drive->services.symbols, error))
        return false;
    pthread_mutex_lock(&drive->lock);
    const bool good = change_mounts(drive, &mounts, error), ready = drive->tape;
    pthread_mutex_unlock(&drive->lock);
    if (!good)
        mounts_free(&mounts);
    else if (ready)
        device_signal(device, UNIT_DEVICE_END);
    return good;
}

bool tape_drive_handle(struct device *device, bool (*action)(struct tape *tape, void *context, struct error *error),
                       void *context, struct error *error)
{
    if (device->ops->execute != tape_drive_execute)
        return FAIL(error, "%04X is not a tape drive; see devlist", device->number);
    struct tape_drive *drive = drive_of(device);
    pthread_mutex_lock(&drive->lock);
    const bool good = drive->tape ? action(drive->tape, context, error)
                                  : FAIL(error, "%04X has no tape; mount one with devinit", device->number);
    pthread_mutex_unlock(&drive->lock);
    return good;
}

static void reset(struct device *device)
{
    struct tape_drive *drive = drive_of(device);
    drive->sense_pending = drive->assigned = false;
    memset(drive->path_group, 0, sizeof drive->path_group);
    device_forget_sense(device);
}

static void save(struct device *device, json_t *state)
{
    struct tape_drive *drive = drive_of(device);
    pthread_mutex_lock(&drive->lock);
    state_set_number(state, "next_mount", drive->next_mount);
    state_set_number(state, "sense_pending", drive->sense_pending);
    state_set_number(state, "assigned", drive->assigned);
    state_set_bytes(state, "path_group", drive->path_group, sizeof drive->path_group);
    if (drive->tape) {
        tape_sync(drive->tape);
        state_set_number(state, "block", drive->tape->block);
        if (drive->mounted_by_guest)
            state_set_text(state, "guest_file", "%s", drive->tape->path);
    }
    pthread_mutex_unlock(&drive->lock);
}

static bool restore_tape(struct tape_drive *drive, const json_t *state, struct error *error)
{
    const char *guest_file = json_string_value(json_object_get(state, "guest_file"));
    const size_t next = min_size(state_number(state, "next_mount"), drive->mounts.count);
    const bool mounted = json_object_get(state, "block");
    if (!mounted || guest_file || next != drive->next_mount)
        remove_tape(drive, false);
    drive->next_mount = next;
    if (!mounted)
        return true;
    error_set(error, "its tape is not in its operands; resume with the same configuration");
    if (guest_file)
        tape_drive_mount_for_guest(drive, guest_file, error);
    else if (!drive->tape && next)
        insert_tape(drive, open_tape(drive, &drive->mounts.list[next - 1], error), &drive->mounts.list[next - 1]);
    return drive->tape && tape_succeeded(drive->tape, tape_locate(drive->tape, state_number(state, "block")), error);
}

static bool restore(struct device *device, const json_t *state, struct error *error)
{
    struct tape_drive *drive = drive_of(device);
    pthread_mutex_lock(&drive->lock);
    drive->sense_pending = state_number(state, "sense_pending");
    drive->assigned = state_number(state, "assigned");
    state_bytes(state, "path_group", drive->path_group, sizeof drive->path_group);
    const bool good = restore_tape(drive, state, error);
    pthread_mutex_unlock(&drive->lock);
    return good;
}

/* A real tape may rewind for minutes, and the operator must not wait for that. */
static void describe(struct device *device, json_t *state)
{
    struct tape_drive *drive = drive_of(device);
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_nsec += DESCRIBE_PATIENCE_NANOSECONDS;
    deadline = (struct timespec){deadline.tv_sec + deadline.tv_nsec / NANOSECONDS, deadline.tv_nsec % NANOSECONDS};
    state_set_text(state, "summary", "in motion");
    if (pthread_mutex_timedlock(&drive->lock, &deadline) != 0)
        return;
    const struct tape *tape = drive->tape;
    const char *gap = *drive->display ? ", showing " : "";
    json_object_set_new(state, "ready", json_boolean(tape));
    state_set_text(state, "display", "%s", drive->display);
    state_set_text(state, "summary", "no tape%s%s", gap, drive->display);
    if (tape) {
        state_set_text(state, "summary", "%s, file %llu, block %llu%s%s%s", tape->path,
                       (unsigned long long)tape->marks + 1, (unsigned long long)tape->block,
                       tape->options.read_only ? ", read-only" : "", gap, drive->display);
        state_set_text(state, "file", "%s", tape->path);
        state_set_text(state, "format", "%s", tape_format_name(tape->options.format));
        state_set_number(state, "tape_marks", tape->marks);
        state_set_number(state, "block", tape->block);
        json_object_set_new(state, "read_only", json_boolean(tape->options.read_only));
    }
    pthread_mutex_unlock(&drive->lock);
}

static bool close_drive(struct device *device, struct error *error)
{
    struct tape_drive *drive = drive_of(device);
    pthread_mutex_lock(&drive->lock);
    drive->closing = true;
    pthread_cond_signal(&drive->closing_changed);
    pthread_mutex_unlock(&drive->lock);
    if (drive->watched)
        pthread_join(drive->watcher, NULL);
    const bool good = tape_close(drive->tape, false, error);
    notifier_destroy(drive->notifier);
    mounts_free(&drive->mounts);
    free(drive->block);
    free(drive);
    return good;
}

static bool handles(const char *type)
{
    return tape_model_of(type);
}

/* A missing tape does not keep a system from starting: its drive is just not ready. */
static bool check(const struct device_statement *statement, struct error *error)
{
    struct mounts mounts;
    if (!mounts_parse(&mounts, statement->count, statement->operands, statement->symbols, error))
        return false;
    for (size_t i = 0; i < mounts.count; i++)
        if (is_missing(mounts.list[i].path, error))
            log_message("HPX4103W", "%u:%04X %s", statement->subsystem, statement->number, error->text);
    mounts_free(&mounts);
    return true;
}

static struct device *open_drive(const struct device_statement *statement, const struct device_services *services,
                                 struct error *error)
{
    static const struct device_ops ops = {.execute = tape_drive_execute,
                                          .reset = reset,
                                          .reinit = reinit,
                                          .save = save,
                                          .restore = restore,
                                          .describe = describe,
                                          .close = close_drive};
    struct mounts mounts;
    if (!mounts_parse(&mounts, statement->count, statement->operands, services->symbols, error))
        return NULL;
    struct tape_drive *drive = NEW(struct tape_drive);
    drive->model = tape_model_of(statement->type);
    drive->device = device_for(statement, &ops, DEVICE_TAPE, drive->model->sense_length);
    drive->services = *services;
    drive->notifier = notifier_create(&drive->device, services->loop);
    pthread_mutex_init(&drive->lock, NULL);
    pthread_cond_init(&drive->closing_changed, NULL);
    pthread_mutex_lock(&drive->lock);
    adopt_mounts(drive, &mounts);
    load_next(drive);
    pthread_mutex_unlock(&drive->lock);
    return &drive->device;
}

const struct device_driver tape_driver = {handles, check, open_drive};
