/* A disk as a device: mounts a volume, and brackets each channel program on it. */
#include "devices/disk/disk.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "dasd/geometry.h"
#include "devices/common.h"
#include "devices/disk/drive.h"
#include "shrd/locate.h"

enum { RESTORE_SECONDS = 10 };

enum use { IDLE, IN_PROGRAM, CHANGING };

struct mount {
    struct locator *locator;
    uint16_t device_type;

    /* A channel program and a change of volume exclude each other through `use`, so that commands take no lock.
     * The lock keeps a change from the calls that come at any time. */
    _Atomic enum use use;
    pthread_mutex_t lock;
    struct arbiter *arbiter;

    bool in_program, started, finishing;
    bool identified;
    _Atomic bool told_not_ready;
};

static struct drive *drive_of(struct device *device)
{
    return CONTAINER_OF(device, struct drive, device);
}

static void volume_ready(void *context)
{
    struct drive *drive = context;
    device_wake(&drive->device);
    if (drive->mount->told_not_ready && drive->volume->identified &&
        atomic_exchange(&drive->mount->told_not_ready, false))
        device_signal(&drive->device, UNIT_DEVICE_END);
}

static bool adopt_identity(struct drive *drive)
{
    const struct volume *volume = arbiter_volume(drive->mount->arbiter);
    if (!volume->identified)
        return false;
    drive->identity = volume->identity;
    drive->identity.fakes_writes &= volume->identity.read_only;
    drive->identity.read_only &= !volume->identity.fakes_writes;
    drive->kind->reset(drive);
    return drive->mount->identified = true;
}

/* Until its server first answers, a remote disk does not know what it is. Asking for a turn waits for that. */
static enum volume_status await_identity(struct drive *drive, struct command *command)
{
    if (drive->mount->identified || adopt_identity(drive))
        return VOLUME_OK;
    const enum volume_status status = drive_take_turn(drive, command, VOLUME_NO_UNIT);
    return adopt_identity(drive) ? VOLUME_OK : status == VOLUME_PENDING ? status : VOLUME_UNREACHABLE;
}

/* The sense bytes of an error last until the guest reads them or does something else. */
static bool keeps_sense(uint8_t code)
{
    return code == COMMAND_NO_OPERATION || (code & 0x0F) == COMMAND_SENSE;
}

static enum command_progress execute(struct device *device, struct command *command)
{
    struct drive *drive = drive_of(device);
    struct mount *mount = drive->mount;
    if (!command->repeated)
        mount->started = false;
    if (!mount->in_program && !atomic_compare_exchange_strong(&mount->use, &(enum use){IDLE}, IN_PROGRAM))
        return COMMAND_WAITING;
    mount->in_program = true;
    if (!mount->identified && command->code == COMMAND_SENSE && !adopt_identity(drive))
        return command_sense(device, command);
    const enum volume_status status = await_identity(drive, command);
    if (status == VOLUME_PENDING)
        return COMMAND_WAITING;
    if (status != VOLUME_OK) {
        mount->told_not_ready = true;
        return command_fail(device, command, SENSE_INTERVENTION_REQUIRED);
    }

    command->repeated = mount->started;
    mount->started = true;
    if (!keeps_sense(command->code) && (device->sense[0] || device->sense[1]))
        memset(device->sense, 0, sizeof device->sense);
    return drive->kind->execute(drive, command);
}

static void end_program(struct drive *drive)
{
    struct mount *mount = drive->mount;
    drive->turn = TURN_NONE;
    if (mount->in_program)
        mount->use = IDLE;
    mount->in_program = mount->finishing = false;
}

static enum command_progress finish(struct device *device, struct command *command)
{
    struct drive *drive = drive_of(device);
    const enum volume_status status = drive_give_up(drive);
    if (status == VOLUME_PENDING) {
        drive->mount->finishing = true;
        return COMMAND_WAITING;
    }
    if (status != VOLUME_OK) {
        drive_report(drive, status);
        command->status |= UNIT_CHECK;
    }
    end_program(drive);
    return COMMAND_DONE;
}

static void halt(struct device *device)
{
    struct drive *drive = drive_of(device);
    if (drive->mount->finishing) {
        arbiter_abandon(drive->volume);
        end_program(drive);
    }
}

static void reset(struct device *device)
{
    struct drive *drive = drive_of(device);
    pthread_mutex_lock(&drive->mount->lock);
    drive->volume->ops->reset(drive->volume);
    drive->reserved = false;
    memset(device->sense, 0, sizeof device->sense);
    if (drive->mount->identified)
        drive->kind->reset(drive);
    end_program(drive);
    pthread_mutex_unlock(&drive->mount->lock);
}

static struct arbiter *open_volume(struct drive *drive, size_t count, const char *const *operands, struct error *error)
{
    const struct locate_request request = {drive->mount->device_type, drive->device.number, count, operands};
    return locate_open(drive->mount->locator, &request, error);
}

static void join_volume(struct drive *drive, struct arbiter *arbiter)
{
    char *name = alloc_format("device %04X", drive->device.number);
    drive->mount->arbiter = arbiter;
    drive->mount->identified = false;
    drive->reserved = false;
    drive->volume = arbiter_join(arbiter, name, (struct callback){volume_ready, drive});
    free(name);
    adopt_identity(drive);
}

static bool leave_volume(struct drive *drive, struct error *error)
{
    drive->volume->ops->close(drive->volume, error);
    return locate_close(drive->mount->locator, drive->mount->arbiter, error);
}

static bool reinit(struct device *device, size_t count, const char *const *operands, struct error *error)
{
    struct drive *drive = drive_of(device);
    struct mount *mount = drive->mount;
    if (!atomic_compare_exchange_strong(&mount->use, &(enum use){IDLE}, CHANGING))
        return FAIL(error, "the guest is using the disk; try again when it is idle");

    struct arbiter *arbiter = open_volume(drive, count, operands, error);
    bool changed = arbiter != NULL;
    if (arbiter) {
        pthread_mutex_lock(&mount->lock);
        mount->told_not_ready = false;
        changed = leave_volume(drive, error);
        join_volume(drive, arbiter);
        pthread_mutex_unlock(&mount->lock);
    }
    mount->use = IDLE;
    device_wake(device);
    if (arbiter)
        device_signal(device, UNIT_DEVICE_END);
    return changed;
}

static void describe(struct device *device, json_t *state)
{
    struct mount *mount = drive_of(device)->mount;
    pthread_mutex_lock(&mount->lock);
    const struct volume *volume = arbiter_volume(mount->arbiter);
    const struct volume_identity *identity = &volume->identity;
    if (volume->identified)
        state_set_text(state, "summary", "%s [%u %s%s]", volume->name, geometry_size(identity),
                       identity->kind == VOLUME_CKD ? "cylinders" : "blocks", identity->read_only ? ", read-only" : "");
    else
        state_set_text(state, "summary", "%s [waiting for the server]", volume->name);
    arbiter_describe(mount->arbiter, state);
    pthread_mutex_unlock(&mount->lock);
}

static void save(struct device *device, json_t *state)
{
    struct drive *drive = drive_of(device);
    json_object_set_new(state, "reserved", json_boolean(drive->reserved));
    json_object_set_new(state, "identified", json_boolean(drive->mount->identified));
    if (drive->mount->identified && drive->kind->save)
        drive->kind->save(drive, state);
}

/* Gets as far as it can without waiting. */
static enum volume_status regain(struct drive *drive, bool reserved)
{
    struct command command = {.code = DISK_RESERVE};
    if (!drive->mount->identified && !adopt_identity(drive))
        return VOLUME_PENDING;
    const enum volume_status status = reserved && !drive->reserved ? drive_change_reserve(drive, &command) : VOLUME_OK;
    return status == VOLUME_OK ? drive_give_up(drive) : status;
}

static bool restore(struct device *device, const json_t *state, struct error *error)
{
    struct drive *drive = drive_of(device);
    if (!json_is_true(json_object_get(state, "identified")))
        return true;
    const uint64_t deadline = clock_now() + (uint64_t)RESTORE_SECONDS * NANOSECONDS_PER_SECOND;
    enum volume_status status;
    while ((status = regain(drive, json_is_true(json_object_get(state, "reserved")))) == VOLUME_PENDING &&
           clock_now() < deadline)
        usleep(1000);
    if (status != VOLUME_OK) {
        reset(device);
        return FAIL(error, "the volume's server is down or another system has reserved it; resume when it is free");
    }
    return !drive->kind->restore || drive->kind->restore(drive, state) ||
           FAIL(error, "the volume is smaller than it was; put the original back");
}

static void free_drive(struct drive *drive)
{
    pthread_mutex_destroy(&drive->mount->lock);
    free(drive->mount);
    free(drive->buffer);
    free(drive);
}

static bool close_disk(struct device *device, struct error *error)
{
    const bool closed = leave_volume(drive_of(device), error);
    free_drive(drive_of(device));
    return closed;
}

static const struct device_ops disk_ops = {
    .execute = execute,
    .finish = finish,
    .halt = halt,
    .reset = reset,
    .reinit = reinit,
    .save = save,
    .restore = restore,
    .describe = describe,
    .close = close_disk,
};

struct arbiter *disk_arbiter(struct device *device)
{
    return drive_of(device)->mount->arbiter;
}

bool disk_identity(struct device *device, struct volume_identity *identity)
{
    struct mount *mount = drive_of(device)->mount;
    pthread_mutex_lock(&mount->lock);
    const struct volume *volume = arbiter_volume(mount->arbiter);
    const bool identified = volume->identified;
    if (identified)
        *identity = volume->identity;
    pthread_mutex_unlock(&mount->lock);
    return identified;
}

static bool handles(const char *type)
{
    return disk_model_named(type) != NULL;
}

static bool check(const struct device_statement *statement, struct error *error)
{
    const struct locate_request request = {disk_model_named(statement->type)->device_type, statement->number,
                                           statement->count, statement->operands};
    return locate_check(&request, error);
}

static struct device *open_disk(const struct device_statement *statement, const struct device_services *services,
                                struct error *error)
{
    const struct disk_model *model = disk_model_named(statement->type);
    const struct drive_kind *kind = model->kind == VOLUME_CKD ? &ckd_kind : &fba_kind;
    struct drive *drive = alloc_zeroed(1, kind->size);
    drive->kind = kind;
    drive->settings = services->settings;
    drive->device.ops = &disk_ops;
    drive->device.class = DEVICE_DISK;
    drive->device.number = statement->number;
    drive->device.subsystem = statement->subsystem;
    drive->device.sense_length = 24;
    drive->mount = NEW(struct mount);
    drive->mount->locator = services->locator;
    drive->mount->device_type = model->device_type;
    pthread_mutex_init(&drive->mount->lock, NULL);

    struct arbiter *arbiter = open_volume(drive, statement->count, statement->operands, error);
    if (!arbiter) {
        free_drive(drive);
        return NULL;
    }
    join_volume(drive, arbiter);
    return &drive->device;
}

const struct device_driver disk_driver = {.handles = handles, .check = check, .open = open_disk};
