#include "devices/disk/drive.h"

#include "base/alloc.h"
#include "dasd/geometry.h"

enum { FORECAST_MOST = 256 };

uint8_t *drive_buffer(struct drive *drive)
{
    if (!drive->buffer)
        drive->buffer = alloc_bytes(UNIT_MOST_SIZE);
    return drive->buffer;
}

static bool may_write(const struct drive *drive, struct command *command)
{
    if (drive->writes_inhibited || drive->identity.read_only || drive->identity.fakes_writes)
        return false;
    if (drive->kind->is_write(command->code))
        return true;
    if (!command->chains_on && !command->data_chained)
        return false;
    uint8_t codes[FORECAST_MOST];
    const size_t count = command->transfer->forecast(command, codes, sizeof codes);
    if (count == SIZE_MAX)
        return true;
    for (size_t i = 0; i < count; i++)
        if (drive->kind->is_write(codes[i]))
            return true;
    return false;
}

enum volume_status drive_take_turn(struct drive *drive, struct command *command, uint32_t unit)
{
    if (drive->turn == TURN_HELD)
        return VOLUME_OK;
    if (drive->turn == TURN_NONE) {
        drive->intent = (struct volume_intent){
            .first_unit = unit,
            .may_write = may_write(drive, command),
            .reserve = command->code == DISK_RESERVE || command->code == DISK_UNCONDITIONAL_RESERVE,
            .no_wait = command->code == DISK_RESET_ALLEGIANCE,
            .unconditional = command->code == DISK_UNCONDITIONAL_RESERVE,
        };
        drive->turn = TURN_ASKED;
    }
    const enum volume_status status = drive->volume->ops->begin(drive->volume, &drive->intent);
    if (status != VOLUME_PENDING)
        drive->turn = status == VOLUME_OK ? TURN_HELD : TURN_NONE;
    return status;
}

enum volume_status drive_read(struct drive *drive, struct command *command, uint32_t unit, struct span *image)
{
    const enum volume_status status = drive_take_turn(drive, command, unit);
    return status == VOLUME_OK ? drive->volume->ops->read(drive->volume, unit, image) : status;
}

enum volume_status drive_write(struct drive *drive, struct command *command, uint32_t unit, uint32_t offset,
                               struct span bytes)
{
    if (drive->identity.fakes_writes)
        return VOLUME_OK;
    const enum volume_status status = drive_take_turn(drive, command, unit);
    return status == VOLUME_OK ? drive->volume->ops->write(drive->volume, unit, offset, bytes) : status;
}

enum volume_status drive_change_reserve(struct drive *drive, struct command *command)
{
    const bool reserved = command->code != DISK_RELEASE;
    enum volume_status status = drive_take_turn(drive, command, VOLUME_NO_UNIT);
    if (status == VOLUME_OK)
        status = drive->volume->ops->set_reserve(drive->volume, reserved);
    if (status == VOLUME_OK)
        drive->reserved = reserved;
    return status;
}

enum volume_status drive_give_up(struct drive *drive)
{
    if (drive->turn == TURN_NONE)
        return VOLUME_OK;
    const enum volume_status status = drive->volume->ops->end(drive->volume);
    if (status != VOLUME_PENDING)
        drive->turn = TURN_NONE;
    return status;
}

void drive_report(struct drive *drive, enum volume_status status)
{
    switch (status) {
    case VOLUME_READ_ONLY:
        drive->kind->set_sense(drive, SENSE_COMMAND_REJECT, SENSE_WRITE_INHIBITED);
        break;
    case VOLUME_BAD_TRACK:
        drive->kind->set_sense(drive, SENSE_DATA_CHECK, SENSE_PERMANENT_ERROR);
        break;
    case VOLUME_UNREACHABLE:
        drive->reserved = false;
        /* fall through */
    default:
        drive->kind->set_sense(drive, SENSE_EQUIPMENT_CHECK, 0);
    }
}
