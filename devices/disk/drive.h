/* What CKD and FBA disks share: their hold on a volume.
 *
 * A drive takes its volume at the first command that needs data, and gives it up when the channel program ends.
 * A call that answers VOLUME_PENDING is repeated after the device's next wake. */
#pragma once

#include "dasd/volume.h"
#include "devices/device.h"
#include "devices/settings.h"

enum disk_code {
    DISK_READ_IPL = 0x02,
    DISK_UNCONDITIONAL_RESERVE = 0x14,
    DISK_RESET_ALLEGIANCE = 0x44,
    DISK_DEFINE_EXTENT = 0x63,
    DISK_READ_CHARACTERISTICS = 0x64,
    DISK_RELEASE = 0x94,
    DISK_READ_BUFFERED_LOG = 0xA4,
    DISK_RESERVE = 0xB4,
};

/* Sense byte 1. FBA disks have only the first and the file protection bits. */
enum disk_sense_bit {
    SENSE_PERMANENT_ERROR = 0x80,
    SENSE_INVALID_TRACK_FORMAT = 0x40,
    SENSE_END_OF_CYLINDER = 0x20,
    SENSE_NO_RECORD_FOUND = 0x08,
    SENSE_FILE_PROTECTED = 0x04,
    SENSE_WRITE_INHIBITED = 0x02,
    SENSE_IMPRECISE_ENDING = 0x01,
};

struct drive;

/* One architecture of disk. */
struct drive_kind {
    size_t size; /* of the structure that starts with the drive */
    /* The identity has become known, or the system was reset. */
    void (*reset)(struct drive *drive);
    enum command_progress (*execute)(struct drive *drive, struct command *command);
    /* Optional. Suspend and resume, as in struct device_ops. */
    void (*save)(struct drive *drive, json_t *state);
    bool (*restore)(struct drive *drive, const json_t *state);
    bool (*is_write)(uint8_t code);
    /* Sets all the sense bytes, given the first two. */
    void (*set_sense)(struct drive *drive, uint8_t first, uint8_t second);
};

extern const struct drive_kind ckd_kind, fba_kind;

enum drive_turn { TURN_NONE, TURN_ASKED, TURN_HELD };

struct drive {
    struct device device;
    const struct drive_kind *kind;
    const struct device_settings *settings;
    struct volume *volume;           /* this drive's use of its arbiter */
    struct volume_identity identity; /* read-only or faking writes, but not both */
    struct mount *mount;             /* disk.c's own */

    enum drive_turn turn;
    struct volume_intent intent;
    bool writes_inhibited; /* by the channel program's own mask */
    _Atomic bool reserved;

    uint8_t *buffer; /* see drive_buffer */
};

/* Room for any unit, and so for any record. */
uint8_t *drive_buffer(struct drive *drive);

/* The calls below do this themselves. `unit` is the first that the program wants, or VOLUME_NO_UNIT. */
enum volume_status drive_take_turn(struct drive *drive, struct command *command, uint32_t unit);
enum volume_status drive_read(struct drive *drive, struct command *command, uint32_t unit, struct span *image);
enum volume_status drive_write(struct drive *drive, struct command *command, uint32_t unit, uint32_t offset,
                               struct span bytes);

/* Does what the command, one of the reserves or DISK_RELEASE, asks for. */
enum volume_status drive_change_reserve(struct drive *drive, struct command *command);

/* Waits for the channel program's writes and lets other systems in. */
enum volume_status drive_give_up(struct drive *drive);

/* Sets the sense bytes for a volume call that failed. */
void drive_report(struct drive *drive, enum volume_status status);
