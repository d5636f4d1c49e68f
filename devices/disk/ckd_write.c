/* The CKD write commands. What the guest does not supply of a record is written as zeros. */
#include "devices/disk/ckd.h"

enum { ATTRIBUTE_CONVERTED_CKD = 0x20 };

static void take_padded(struct ckd *ckd, uint8_t *into, size_t length)
{
    const size_t taken = command_take_up_to(ckd->run.command, into, length);
    memset(into + taken, 0, length - taken);
}

static enum step stage(struct ckd *ckd, uint32_t at, size_t length)
{
    ckd->run.staged_at = at;
    ckd->run.staged_length = (uint32_t)length;
    ckd->position.orientation = PAST_DATA;
    return STEP_NEXT;
}

/* Stages the first `length` bytes of the buffer as the last of the track. */
static enum step stage_to_end(struct ckd *ckd, uint32_t at, size_t length)
{
    memset(drive_buffer(&ckd->drive) + length, 0xFF, TRACK_END_SIZE);
    return stage(ckd, at, length + TRACK_END_SIZE);
}

/* Takes a whole record for offset `at` of the track. The limit is the image's, a little above a real track's. */
static enum step take_record(struct ckd *ckd, uint32_t at, uint8_t *record, size_t *length)
{
    take_padded(ckd, record, TRACK_COUNT_SIZE);
    *length = TRACK_COUNT_SIZE + record[5] + load_be16(record + 6);
    if (at + *length + TRACK_END_SIZE >= ckd->drive.identity.unit_size)
        return ckd_fail(ckd, SENSE_INVALID_TRACK_FORMAT);
    take_padded(ckd, record + TRACK_COUNT_SIZE, *length - TRACK_COUNT_SIZE);
    return STEP_NEXT;
}

/* An image keeps no flags for a track, and its address is implied. */
enum step ckd_write_home_address(struct ckd *ckd)
{
    const uint16_t type = ckd->drive.identity.device_type;
    uint8_t area[11];
    command_take(ckd->run.command, area, type == 0x3350 ? 11 : type == 0x3340 ? 7 : TRACK_HEADER_SIZE);
    ckd->position.orientation = PAST_HOME_ADDRESS;
    ckd->chain.anchors = ANCHOR_HOME_ADDRESS;
    return STEP_NEXT;
}

/* Needs nothing of the old track, so that it can replace a damaged one. */
enum step ckd_write_record_zero(struct ckd *ckd)
{
    if (ckd->position.orientation > PAST_HOME_ADDRESS)
        return ckd_reject(ckd, INVALID_SEQUENCE);
    uint8_t *track = drive_buffer(&ckd->drive);
    size_t length;
    ckd_home_address(ckd, track);
    TRY_STEP(take_record(ckd, TRACK_HEADER_SIZE, track + TRACK_HEADER_SIZE, &length));
    ckd_set_record(ckd, TRACK_HEADER_SIZE, track + TRACK_HEADER_SIZE);
    ckd->chain.anchors = ANCHOR_FORMATTED;
    return stage_to_end(ckd, 0, TRACK_HEADER_SIZE + length);
}

enum step ckd_write_record(struct ckd *ckd)
{
    if (ckd->position.orientation < PAST_COUNT)
        return ckd_reject(ckd, INVALID_SEQUENCE);
    const uint32_t at = ckd->position.next_at;
    uint8_t *record = drive_buffer(&ckd->drive);
    size_t length;
    TRY_STEP(take_record(ckd, at, record, &length));
    if (ckd->run.command->code != CKD_WRITE_SPECIAL)
        ckd->chain.anchors = ANCHOR_FORMATTED;
    else if (ckd_marks_overflow(ckd))
        record[0] |= 0x80;
    ckd_set_record(ckd, at, record);
    return stage_to_end(ckd, at, length);
}

enum step ckd_start_next_track(struct ckd *ckd)
{
    const uint8_t previous = ckd->run.command->previous_code;
    if (previous != CKD_WRITE_RECORD && previous != CKD_WRITE_ON_NEXT_TRACK)
        return ckd_reject(ckd, INVALID_SEQUENCE);
    return ckd_advance(ckd, 1);
}

enum step ckd_erase(struct ckd *ckd)
{
    if (ckd->position.orientation < PAST_COUNT)
        return ckd_reject(ckd, INVALID_SEQUENCE);
    size_t length;
    TRY_STEP(take_record(ckd, ckd->position.next_at, drive_buffer(&ckd->drive), &length));
    return stage_to_end(ckd, ckd->position.next_at, 0);
}

/* In a domain the guest has said how long the areas are, so that it cannot overwrite a record of another shape. */
static bool has_announced_length(const struct ckd *ckd, size_t length)
{
    if (!ckd_in_domain(ckd) || ckd->run.in_overflow || ckd->chain.attributes & ATTRIBUTE_CONVERTED_CKD)
        return true;
    return length == (ckd->run.domain == DOMAIN_WRITE_TRACK && ckd->position.record_at == TRACK_HEADER_SIZE
                          ? TRACK_COUNT_SIZE
                          : ckd->chain.domain.transfer_length);
}

/* Replaces the last `length` bytes of the current record. */
static enum step update(struct ckd *ckd, size_t length)
{
    if (!has_announced_length(ckd, length))
        return ckd_fail(ckd, SENSE_INVALID_TRACK_FORMAT);
    if (!ckd_data_length(ckd)) {
        ckd->run.status = UNIT_EXCEPTION;
        return STEP_END;
    }
    take_padded(ckd, drive_buffer(&ckd->drive), length);
    const uint32_t at = ckd->position.next_at - (uint32_t)length;
    /* Write Track with no further records leaves none. */
    if (ckd->run.domain == DOMAIN_WRITE_TRACK && ckd->chain.domain.remaining == 1)
        return stage_to_end(ckd, at, length);
    return stage(ckd, at, length);
}

enum step ckd_write_data(struct ckd *ckd)
{
    const enum orientation orientation = ckd->position.orientation;
    if (orientation != PAST_COUNT && orientation != PAST_KEY)
        return ckd_reject(ckd, INVALID_SEQUENCE);
    return update(ckd, ckd_data_length(ckd));
}

enum step ckd_write_key_and_data(struct ckd *ckd)
{
    if (ckd->position.orientation != PAST_COUNT)
        return ckd_reject(ckd, INVALID_SEQUENCE);
    return update(ckd, ckd_key_length(ckd) + ckd_data_length(ckd));
}

enum step ckd_write_segments(struct ckd *ckd)
{
    if (ckd->position.orientation != PAST_COUNT)
        return ckd_to_segment(ckd);
    TRY_STEP(ckd_write_data(ckd));
    return STEP_AGAIN;
}

/* The further data areas of the track, as far as the guest has bytes. */
enum step ckd_write_track_data(struct ckd *ckd)
{
    struct command *command = ckd->run.command;
    if (!command->transfer->has_more(command))
        return STEP_NEXT;
    struct span track;
    TRY_STEP(ckd_load_track(ckd, &track));
    if (!ckd_pass_count(ckd, track))
        return STEP_NEXT;
    TRY_STEP(ckd_write_data(ckd));
    return STEP_AGAIN;
}
