/* Where the head is, and how it comes to the area that a command wants. */
#include "devices/disk/ckd.h"

enum step ckd_move(struct ckd *ckd, uint16_t cylinder, uint16_t head)
{
    const uint32_t track = ckd_track_number(ckd, cylinder, head);
    if (track < ckd->chain.first_track || track > ckd->chain.last_track)
        return ckd_fail(ckd, SENSE_FILE_PROTECTED);
    ckd->position = (struct ckd_position){.cylinder = cylinder, .head = head};
    ckd->chain.positioned = true;
    return STEP_NEXT;
}

enum step ckd_advance(struct ckd *ckd, uint32_t tracks)
{
    const uint32_t heads = ckd->drive.identity.heads, track = ckd_current_track(ckd) + tracks;
    /* A domain is bounded by its extent alone. */
    if (!ckd_in_domain(ckd) && (ckd->chain.mask & MASK_SEEKS) == MASK_NO_HEAD_SWITCH)
        return ckd_fail(ckd, SENSE_FILE_PROTECTED);
    if (!ckd_in_domain(ckd) && ckd->position.head + tracks >= heads)
        return ckd_fail(ckd, SENSE_END_OF_CYLINDER);
    return ckd_move(ckd, (uint16_t)(track / heads), (uint16_t)(track % heads));
}

enum step ckd_load_track(struct ckd *ckd, struct span *track)
{
    return ckd_volume_step(ckd, drive_read(&ckd->drive, ckd->run.command, ckd_current_track(ckd), track));
}

enum step ckd_load_record(struct ckd *ckd, struct span *record)
{
    const struct ckd_position *position = &ckd->position;
    struct span track;
    TRY_STEP(ckd_load_track(ckd, &track));
    if (position->next_at > track.length)
        return ckd_volume_step(ckd, VOLUME_BAD_TRACK);
    *record = (struct span){track.data + position->record_at, position->next_at - position->record_at};
    return STEP_NEXT;
}

void ckd_set_record(struct ckd *ckd, uint32_t at, const uint8_t *count)
{
    struct ckd_position *position = &ckd->position;
    memcpy(position->count, count, TRACK_COUNT_SIZE);
    position->overflows = count[0] & 0x80 && count[0] != 0xFF && ckd_marks_overflow(ckd);
    if (position->overflows)
        position->count[0] &= 0x7F;
    position->orientation = PAST_COUNT;
    position->record_at = at;
    position->next_at = at + TRACK_COUNT_SIZE + ckd_key_length(ckd) + ckd_data_length(ckd);
}

bool ckd_pass_count(struct ckd *ckd, struct span track)
{
    const size_t at = ckd->position.orientation < PAST_COUNT ? TRACK_HEADER_SIZE : ckd->position.next_at;
    size_t next = at;
    struct track_record record;
    if (at >= track.length || !track_next(track, &next, &record))
        return false;
    ckd_set_record(ckd, (uint32_t)at, track.data + at);
    return true;
}

void ckd_home_address(const struct ckd *ckd, uint8_t address[TRACK_HEADER_SIZE])
{
    address[0] = 0;
    store_be16(address + 1, ckd->position.cylinder);
    store_be16(address + 3, ckd->position.head);
}

static bool at_record_zero(const struct ckd *ckd)
{
    return ckd->position.record_at == TRACK_HEADER_SIZE;
}

static bool switches_heads(const struct ckd *ckd)
{
    return ckd->run.command->code & CKD_MULTITRACK && !(ckd->run.domain & (DOMAIN_READ_ANY | DOMAIN_WRITE_ANY));
}

static enum step pass_index(struct ckd *ckd)
{
    const bool switches = switches_heads(ckd);
    /* Outside a domain, only the end of the cylinder stops a multitrack command. */
    if (switches && !ckd_in_domain(ckd))
        return ckd_advance(ckd, 1);
    if (ckd->chain.index_passed)
        return ckd_fail(ckd, SENSE_NO_RECORD_FOUND);
    ckd->chain.index_passed = true;
    ckd->position.orientation = AT_INDEX;
    return switches ? ckd_advance(ckd, 1) : STEP_NEXT;
}

static enum step find_count(struct ckd *ckd, bool record_zero_too)
{
    for (;;) {
        struct span track;
        TRY_STEP(ckd_load_track(ckd, &track));
        while (ckd_pass_count(ckd, track))
            if (record_zero_too || !at_record_zero(ckd))
                return STEP_NEXT;
        if (ckd->run.command->code == CKD_WRITE_ON_NEXT_TRACK)
            return ckd_fail(ckd, SENSE_NO_RECORD_FOUND);
        TRY_STEP(pass_index(ckd));
    }
}

enum step ckd_to_home_address(struct ckd *ckd)
{
    const uint8_t code = ckd->run.command->code;
    const bool wants_record_zero = (code & ~CKD_MULTITRACK) == 0x16;
    const enum orientation orientation = ckd->position.orientation;
    if (wants_record_zero && orientation == PAST_HOME_ADDRESS)
        return STEP_NEXT;
    /* A seek leaves the head anywhere on the track, so a multitrack command meets the index point first. */
    if (switches_heads(ckd) && (!ckd_in_domain(ckd) || orientation > PAST_COUNT))
        TRY_STEP(ckd_advance(ckd, 1));
    else if (ckd->run.entry->traits & COUNTS_INDEX && orientation != AT_INDEX)
        TRY_STEP(pass_index(ckd));
    ckd->position.orientation = PAST_HOME_ADDRESS;
    return STEP_NEXT;
}

enum step ckd_to_any_count(struct ckd *ckd)
{
    return find_count(ckd, true);
}

enum step ckd_to_count(struct ckd *ckd)
{
    return find_count(ckd, false);
}

enum step ckd_to_key(struct ckd *ckd)
{
    return ckd->position.orientation == PAST_COUNT ? STEP_NEXT : ckd_to_count(ckd);
}

enum step ckd_to_data(struct ckd *ckd)
{
    return ckd->position.orientation == PAST_KEY ? STEP_NEXT : ckd_to_key(ckd);
}

enum step ckd_to_update(struct ckd *ckd)
{
    return ckd->position.orientation == PAST_COUNT && !at_record_zero(ckd) ? STEP_NEXT : ckd_to_count(ckd);
}

enum step ckd_to_segment(struct ckd *ckd)
{
    struct ckd_run *run = &ckd->run;
    if (!run->between_segments) {
        if (!ckd->position.overflows)
            return STEP_NEXT;
        run->in_overflow = true;
        TRY_STEP(ckd_advance(ckd, 1));
        run->between_segments = true;
    }
    TRY_STEP(ckd_to_count(ckd));
    run->between_segments = false;
    return STEP_AGAIN;
}
