/* Sense bytes. A 3990 gives the 24-byte layout of the 3880, padded and marked as such. */
#include "devices/disk/ckd.h"

enum { COMPATIBILITY_LAYOUT = 0x80, ON_LINE = 0x40, RESTART_WRITE = 0x05, RESTART_READ = 0x06 };

/* Byte 4 names the spindle, and byte 6 packs the top of the cylinder beside the head, each drive in its own way. */
static void describe_drive(const struct ckd *ckd, uint8_t *sense)
{
    const struct volume_identity *identity = &ckd->drive.identity;
    const uint8_t spindle = ckd->drive.device.number & 7, model = identity->characteristics[5];
    unsigned head_bits = 4;
    switch (identity->device_type) {
    case 0x2311:
        sense[3] = 0x88; /* ready and safe */
        /* fall through */
    case 0x2305:
    case 0x2314:
        sense[3] |= ON_LINE | (sense[1] & SENSE_END_OF_CYLINDER ? 0x04 : 0);
        return;
    case 0x3330:
        sense[4] = (uint8_t)((7 - spindle) << 3 | spindle);
        head_bits = model == 0x01 ? 6 : 5;
        break;
    case 0x3340:
        sense[2] |= 0x80 | model; /* it senses rotation, and holds this size of data module */
        /* fall through */
    case 0x3350:
        sense[4] = 0x80 >> spindle;
        head_bits = 5;
        break;
    case 0x3375:
        sense[4] = spindle;
        head_bits = 6;
        break;
    case 0x3380:
        sense[4] = ckd->drive.device.number & 15;
        break;
    default:
        break;
    }
    const bool fits = identity->cylinders < 4096;
    sense[5] = fits ? (uint8_t)ckd->position.cylinder : 0xFF;
    sense[6] = fits ? (uint8_t)(ckd->position.cylinder >> 8 << head_bits | ckd->position.head) : 0xFF;
}

void ckd_set_sense(struct drive *drive, uint8_t first, uint8_t second)
{
    const struct ckd *ckd = CONTAINER_OF(drive, struct ckd, drive);
    uint8_t *sense = drive->device.sense;
    memset(sense, 0, sizeof drive->device.sense);
    sense[0] = first;
    sense[1] = second;
    describe_drive(ckd, sense);
    if (first & SENSE_EQUIPMENT_CHECK)
        sense[7] = 0x10; /* the format of device checks */
    if (first & SENSE_DATA_CHECK) {
        sense[7] = 0x40; /* the format of uncorrectable data */
        store_be16(sense + 8, ckd->position.cylinder);
        store_be16(sense + 10, ckd->position.head);
    }
    sense[27] = COMPATIBILITY_LAYOUT;
    store_be16(sense + 29, ckd->position.cylinder);
    sense[31] = (uint8_t)ckd->position.head;
}

static enum step unit_check(struct ckd *ckd)
{
    ckd->run.command->any_length = true; /* the sense bytes say why the transfer stopped short */
    ckd->run.status = UNIT_CHECK;
    return STEP_END;
}

enum step ckd_reject(struct ckd *ckd, enum rejection reason)
{
    ckd_set_sense(&ckd->drive, SENSE_COMMAND_REJECT, 0);
    ckd->drive.device.sense[7] = reason;
    return unit_check(ckd);
}

enum step ckd_fail(struct ckd *ckd, enum disk_sense_bit bits)
{
    /* Within an overflow record, the guest is told which command finishes the transfer. */
    ckd_set_sense(&ckd->drive, 0, bits | (ckd->run.in_overflow ? SENSE_IMPRECISE_ENDING : 0));
    if (ckd->run.in_overflow && ckd->drive.device.sense_length > 6)
        ckd->drive.device.sense[3] = ckd->run.entry->traits & WRITES ? RESTART_WRITE : RESTART_READ;
    return unit_check(ckd);
}

enum step ckd_volume_step(struct ckd *ckd, enum volume_status status)
{
    if (status == VOLUME_OK)
        return STEP_NEXT;
    if (status == VOLUME_PENDING)
        return STEP_WAIT;
    drive_report(&ckd->drive, status);
    return unit_check(ckd);
}

enum step ckd_sense(struct ckd *ckd)
{
    struct device *device = &ckd->drive.device;
    if (!device->sense[0] && !device->sense[1])
        ckd_set_sense(&ckd->drive, 0, 0);
    command_sense(device, ckd->run.command);
    return STEP_NEXT;
}
