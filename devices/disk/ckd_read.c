/* The CKD read and search commands, once the head is at their record. */
#include "devices/disk/ckd.h"

enum { ID_SIZE = 5 };

/* The home address follows from the position, but like any data it waits for another system's reserve. */
static enum step load_home_address(struct ckd *ckd, uint8_t address[TRACK_HEADER_SIZE])
{
    struct span track;
    ckd_home_address(ckd, address);
    return ckd_load_track(ckd, &track);
}

enum step ckd_read_home_address(struct ckd *ckd)
{
    uint8_t address[TRACK_HEADER_SIZE];
    TRY_STEP(load_home_address(ckd, address));
    return ckd_give(ckd, address, sizeof address);
}

/* The home address amid the track's list of surface defects, of which there are none. */
enum step ckd_read_special_home_address(struct ckd *ckd)
{
    if (!ckd_in_domain(ckd) && !(ckd->chain.mask & MASK_AUTHORITY))
        return ckd_reject(ckd, NOT_AUTHORIZED);
    uint8_t area[28] = {0};
    const size_t length = ckd->drive.identity.device_type == 0x3375 ? 27 : 28;
    TRY_STEP(load_home_address(ckd, area + length - 9));
    return ckd_give(ckd, area, length);
}

enum step ckd_read_count(struct ckd *ckd)
{
    return ckd_give(ckd, ckd->position.count, TRACK_COUNT_SIZE);
}

/* Gives the current record from `from`, an offset that is 0 or past its count. */
static void give_record(struct ckd *ckd, const uint8_t *record, size_t from)
{
    if (from == 0) {
        ckd_read_count(ckd);
        from = TRACK_COUNT_SIZE;
    }
    ckd_give(ckd, record + from, ckd->position.next_at - ckd->position.record_at - from);
    ckd->position.orientation = PAST_DATA;
}

static enum step read_from(struct ckd *ckd, size_t from)
{
    struct span record;
    TRY_STEP(ckd_load_record(ckd, &record));
    give_record(ckd, record.data, from);
    ckd->chain.index_passed = false;
    ckd->run.status = ckd_data_length(ckd) ? 0 : UNIT_EXCEPTION;
    return STEP_NEXT;
}

enum step ckd_read_record(struct ckd *ckd)
{
    return read_from(ckd, 0);
}

enum step ckd_read_key_and_data(struct ckd *ckd)
{
    return read_from(ckd, TRACK_COUNT_SIZE);
}

enum step ckd_read_data(struct ckd *ckd)
{
    return read_from(ckd, TRACK_COUNT_SIZE + ckd_key_length(ckd));
}

enum step ckd_read_segments(struct ckd *ckd)
{
    if (ckd->position.orientation != PAST_COUNT)
        return ckd_to_segment(ckd);
    TRY_STEP(ckd_read_data(ckd));
    return STEP_AGAIN;
}

static enum step read_rest_of_track(struct ckd *ckd, bool record_zero_too)
{
    struct span track;
    TRY_STEP(ckd_load_track(ckd, &track));
    while (ckd_pass_count(ckd, track))
        if (record_zero_too || ckd->position.record_at != TRACK_HEADER_SIZE)
            give_record(ckd, track.data + ckd->position.record_at, 0);
    if (ckd->position.orientation >= PAST_COUNT)
        ckd->position.orientation = PAST_DATA;
    return STEP_NEXT;
}

enum step ckd_read_records(struct ckd *ckd)
{
    return read_rest_of_track(ckd, false);
}

enum step ckd_start_track(struct ckd *ckd)
{
    struct ckd_domain *domain = &ckd->chain.domain;
    if (ckd->run.command->previous_code != CKD_READ_TRACK)
        return STEP_NEXT;
    uint32_t tracks = 1;
    for (domain->track_set <<= 1; domain->track_set && !(domain->track_set & 0x8000); domain->track_set <<= 1)
        tracks++;
    return ckd_advance(ckd, tracks);
}

enum step ckd_read_track(struct ckd *ckd)
{
    static const uint8_t end[TRACK_END_SIZE] = {0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF};
    TRY_STEP(read_rest_of_track(ckd, true));
    return ckd_give(ckd, end, sizeof end);
}

/* The data areas from here to the end of the track, as far as the guest has room. */
enum step ckd_read_track_data(struct ckd *ckd)
{
    struct command *command = ckd->run.command;
    struct span track;
    TRY_STEP(ckd_load_track(ckd, &track));
    if (ckd->position.next_at > track.length)
        return ckd_volume_step(ckd, VOLUME_BAD_TRACK);
    do {
        give_record(ckd, track.data + ckd->position.record_at, TRACK_COUNT_SIZE + ckd_key_length(ckd));
    } while (ckd_data_length(ckd) && command->transfer->has_more(command) && ckd_pass_count(ckd, track));
    ckd->run.status = ckd_data_length(ckd) ? 0 : UNIT_EXCEPTION;
    return STEP_NEXT;
}

/* `order` is that of the disk's bytes against the guest's. Only a whole, equal match lets a write follow. */
static enum step conclude_search(struct ckd *ckd, int order, bool whole, enum anchor anchor)
{
    const uint8_t condition = ckd->run.command->code & (CKD_SEARCH_EQUAL | CKD_SEARCH_HIGH);
    if ((order == 0 && condition & CKD_SEARCH_EQUAL) || (order > 0 && condition & CKD_SEARCH_HIGH))
        ckd->run.status = UNIT_STATUS_MODIFIER;
    if (order == 0 && whole && condition == CKD_SEARCH_EQUAL)
        ckd->chain.anchors = anchor;
    return STEP_NEXT;
}

static enum step search(struct ckd *ckd, const uint8_t *field, size_t length, enum anchor anchor)
{
    uint8_t argument[UINT8_MAX];
    const size_t taken = command_take_up_to(ckd->run.command, argument, length);
    return conclude_search(ckd, memcmp(field, argument, taken), taken == length, anchor);
}

enum step ckd_search_home_address(struct ckd *ckd)
{
    uint8_t address[TRACK_HEADER_SIZE];
    ckd_home_address(ckd, address);
    return search(ckd, address + 1, sizeof address - 1, ANCHOR_HOME_ADDRESS);
}

enum step ckd_search_id(struct ckd *ckd)
{
    return search(ckd, ckd->position.count, ID_SIZE, ANCHOR_ID);
}

enum step ckd_search_key(struct ckd *ckd)
{
    struct span record;
    TRY_STEP(ckd_load_record(ckd, &record));
    ckd->position.orientation = PAST_KEY;
    return ckd_key_length(ckd) ? search(ckd, record.data + TRACK_COUNT_SIZE, ckd_key_length(ckd), ANCHOR_KEY)
                               : STEP_NEXT;
}

/* The file scan of the 2841 and 2314: a byte of FF in the argument matches anything. */
enum step ckd_search_key_and_data(struct ckd *ckd)
{
    struct span record;
    TRY_STEP(ckd_load_record(ckd, &record));
    ckd->position.orientation = PAST_DATA;
    if (!ckd_data_length(ckd)) {
        ckd->run.status = UNIT_EXCEPTION;
        return STEP_NEXT;
    }
    uint8_t *argument = drive_buffer(&ckd->drive);
    const size_t length = record.length - TRACK_COUNT_SIZE;
    const size_t taken = command_take_up_to(ckd->run.command, argument, length);
    int order = 0;
    for (size_t i = 0; i < taken && order == 0; i++)
        order = argument[i] == 0xFF ? 0 : record.data[TRACK_COUNT_SIZE + i] - argument[i];
    return conclude_search(ckd, order, taken == length, ANCHOR_FORMATTED);
}
