/* The CKD commands that touch no record. */
#include "devices/disk/ckd.h"

enum step ckd_no_operation(struct ckd *ckd)
{
    ckd->run.command->immediate = true;
    return STEP_NEXT;
}

static bool mask_allows_seek(const struct ckd *ckd, uint8_t code)
{
    const enum file_mask strictest = code == CKD_SEEK_HEAD       ? MASK_HEAD_SEEKS
                                     : code == CKD_SEEK_CYLINDER ? MASK_CYLINDER_SEEKS
                                                                 : MASK_ALL_SEEKS;
    return (ckd->chain.mask & MASK_SEEKS) <= strictest;
}

enum step ckd_seek(struct ckd *ckd)
{
    const uint8_t code = ckd->run.command->code;
    if (!mask_allows_seek(ckd, code))
        return ckd_fail(ckd, SENSE_FILE_PROTECTED);
    uint8_t address[6];
    TRY_STEP(ckd_take_parameters(ckd, address, sizeof address));
    const uint16_t cylinder = code == CKD_SEEK_HEAD ? ckd->position.cylinder : load_be16(address + 2);
    const uint16_t bin = load_be16(address), head = load_be16(address + 4);
    if (bin || !ckd_has_track(ckd, cylinder, head))
        return ckd_reject(ckd, INVALID_PARAMETER);
    return ckd_move(ckd, cylinder, head);
}

enum step ckd_recalibrate(struct ckd *ckd)
{
    if (!mask_allows_seek(ckd, CKD_SEEK))
        return ckd_fail(ckd, SENSE_FILE_PROTECTED);
    ckd->run.command->immediate = true;
    return ckd_move(ckd, 0, 0);
}

enum step ckd_set_file_mask(struct ckd *ckd)
{
    struct ckd_chain *chain = &ckd->chain;
    if (chain->mask_set || chain->extent_set)
        return ckd_reject(ckd, INVALID_SEQUENCE);
    TRY_STEP(ckd_take_parameters(ckd, &chain->mask, 1));
    if (chain->mask & MASK_RESERVED)
        return ckd_reject(ckd, INVALID_PARAMETER);
    chain->mask_set = true;
    ckd->drive.writes_inhibited = (chain->mask & MASK_WRITES) == MASK_NO_WRITES;
    return STEP_NEXT;
}

/* Nothing rotates, so there is no sector to wait for, and every record is in the first. */
enum step ckd_set_sector(struct ckd *ckd)
{
    uint8_t sector;
    return ckd_take_parameters(ckd, &sector, 1);
}

enum step ckd_read_sector(struct ckd *ckd)
{
    return ckd_give(ckd, &(const uint8_t){0}, 1);
}

/* The guest supplies the lengths of a count area that it cannot read; ours are never in doubt. */
enum step ckd_space_count(struct ckd *ckd)
{
    uint8_t lengths[3];
    command_take_up_to(ckd->run.command, lengths, sizeof lengths);
    ckd->chain.spaced = true;
    return STEP_NEXT;
}

enum step ckd_start_ipl(struct ckd *ckd)
{
    if (ckd->chain.mask_set || ckd->chain.extent_set)
        return ckd_reject(ckd, INVALID_SEQUENCE);
    ckd->chain.loaded = true;
    return ckd_move(ckd, 0, 0);
}

enum step ckd_change_reserve(struct ckd *ckd)
{
    const struct ckd_chain *chain = &ckd->chain;
    if (chain->mask_set || chain->extent_set || chain->spaced)
        return ckd_reject(ckd, INVALID_SEQUENCE);
    return ckd_volume_step(ckd, drive_change_reserve(&ckd->drive, ckd->run.command));
}

/* No errors or seeks are counted. */
enum step ckd_read_buffered_log(struct ckd *ckd)
{
    return ckd_give(ckd, (const uint8_t[DEVICE_SENSE_MOST]){0}, ckd->drive.device.sense_length);
}

/* Of its subcommands, only the question whether the drive is being serviced makes sense here. */
enum step ckd_diagnostic_control(struct ckd *ckd)
{
    enum { MAINTENANCE_QUERY = 0x12 };
    uint8_t parameters[4];
    TRY_STEP(ckd_take_parameters(ckd, parameters, sizeof parameters));
    if (parameters[0] != MAINTENANCE_QUERY || load_be16(parameters + 2))
        return ckd_reject(ckd, INVALID_PARAMETER);
    return ckd->chain.mask & MASK_AUTHORITY ? STEP_NEXT : ckd_reject(ckd, NOT_AUTHORIZED);
}

/* The 2311 and 2314 are older than this command, but some guests will not use a device without it. */
enum step ckd_sense_id(struct ckd *ckd)
{
    const struct volume_identity *identity = &ckd->drive.identity;
    if (identity->sense_id_length)
        return ckd_give(ckd, identity->sense_id, identity->sense_id_length);
    if (!ckd->drive.settings->legacy_sense_id)
        return ckd_reject(ckd, INVALID_COMMAND);
    uint8_t id[7] = {0xFF};
    memcpy(id + 1, identity->characteristics, sizeof id - 1);
    return ckd_give(ckd, id, sizeof id);
}

enum step ckd_read_characteristics(struct ckd *ckd)
{
    return ckd_give(ckd, ckd->drive.identity.characteristics, ckd->drive.identity.characteristics_length);
}
