#include "dasd/track.h"

#include "dasd/geometry.h"

enum {
    LINUX_RECORDS = 12,
    LINUX_RECORD_SIZE = 4096,
    EMPTY_LENGTH = TRACK_FIRST_RECORD + TRACK_END_SIZE,
};

#define END_MARKER UINT64_MAX

bool track_next(struct span track, size_t *offset, struct track_record *record)
{
    if (*offset + TRACK_COUNT_SIZE > track.length)
        return false;
    const uint8_t *count = track.data + *offset;
    size_t key = count[5], data = load_be16(count + 6), next = *offset + TRACK_COUNT_SIZE + key + data;
    if (load_be64(count) == END_MARKER || next > track.length)
        return false;
    *record = (struct track_record){
        .cylinder = load_be16(count),
        .head = load_be16(count + 2),
        .number = count[4],
        .key = {count + TRACK_COUNT_SIZE, key},
        .data = {count + TRACK_COUNT_SIZE + key, data},
    };
    *offset = next;
    return true;
}

/* A track as it would be with `patch` laid over it at `offset`. */
struct overlay {
    struct span old, patch;
    size_t offset;
};

static uint64_t overlay_load(const struct overlay *track, size_t at)
{
    size_t patch_end = track->offset + track->patch.length;
    if (at + 8 <= track->old.length && (at + 8 <= track->offset || at >= patch_end))
        return load_be64(track->old.data + at);
    uint64_t value = 0;
    for (size_t i = at; i < at + 8; i++) {
        value <<= 8;
        if (i >= track->offset && i < patch_end)
            value |= track->patch.data[i - track->offset];
        else if (i < track->old.length)
            value |= track->old.data[i];
    }
    return value;
}

static size_t overlay_length(const struct volume_identity *geometry, uint32_t unit, const struct overlay *track)
{
    size_t limit = track->offset + track->patch.length;
    limit = min_size(limit > track->old.length ? limit : track->old.length, geometry->unit_size);
    if (overlay_load(track, 0) >> 24 != (unit / geometry->heads << 16 | unit % geometry->heads))
        return 0;
    for (size_t at = TRACK_HEADER_SIZE; at + TRACK_END_SIZE <= limit;) {
        uint64_t count = overlay_load(track, at);
        if (count == END_MARKER)
            return at + TRACK_END_SIZE;
        at += TRACK_COUNT_SIZE + (uint8_t)(count >> 16) + (uint16_t)count;
    }
    return 0;
}

size_t track_length(const struct volume_identity *geometry, uint32_t unit, struct span bytes)
{
    return overlay_length(geometry, unit, &(struct overlay){.old = bytes});
}

enum volume_status unit_check_write(const struct volume_identity *geometry, uint32_t unit, struct span old,
                                    uint32_t offset, struct span bytes, size_t *length)
{
    if (unit >= geometry->units || (uint64_t)offset + bytes.length > geometry_unit_room(geometry, unit))
        return VOLUME_OUT_OF_RANGE;
    if (geometry->kind == VOLUME_FBA)
        *length = geometry_unit_room(geometry, unit);
    else
        *length = overlay_length(geometry, unit, &(struct overlay){old, bytes, offset});
    return *length ? VOLUME_OK : VOLUME_BAD_TRACK;
}

static uint8_t *put_field(uint8_t *to, struct span field)
{
    if (field.data)
        memcpy(to, field.data, field.length);
    else
        memset(to, 0, field.length);
    return to + field.length;
}

size_t track_append(uint8_t *track, size_t length, uint8_t number, struct span key, struct span data)
{
    uint8_t *count = track + length - TRACK_END_SIZE;
    memcpy(count, track + 1, 4);
    count[4] = number;
    count[5] = key.length;
    store_be16(count + 6, data.length);
    uint8_t *end = put_field(put_field(count + TRACK_COUNT_SIZE, key), data);
    store_be64(end, END_MARKER);
    return end + TRACK_END_SIZE - track;
}

static size_t append_zeros(uint8_t *track, size_t length, uint8_t number, size_t size)
{
    return track_append(track, length, number, (struct span){0}, (struct span){NULL, size});
}

size_t track_start(uint8_t *track, uint16_t cylinder, uint16_t head)
{
    track[0] = 0;
    store_be16(track + 1, cylinder);
    store_be16(track + 3, head);
    return append_zeros(track, TRACK_HEADER_SIZE + TRACK_END_SIZE, 0, 8);
}

size_t track_make_null(uint8_t *track, uint16_t cylinder, uint16_t head, enum null_track format)
{
    size_t length = track_start(track, cylinder, head);
    if (format == NULL_TRACK_END_OF_FILE)
        return append_zeros(track, length, 1, 0);
    for (unsigned number = 1; format == NULL_TRACK_LINUX && number <= LINUX_RECORDS; number++)
        length = append_zeros(track, length, number, LINUX_RECORD_SIZE);
    return length;
}

bool track_is_null(struct span track, enum null_track *format)
{
    size_t size = 0;
    if (track.length == EMPTY_LENGTH) {
        *format = NULL_TRACK_EMPTY;
    } else if (track.length == EMPTY_LENGTH + TRACK_COUNT_SIZE) {
        *format = NULL_TRACK_END_OF_FILE;
    } else if (track.length == TRACK_LINUX_LENGTH) {
        *format = NULL_TRACK_LINUX;
        size = LINUX_RECORD_SIZE;
    } else {
        return false;
    }
    struct track_record record;
    size_t at = TRACK_HEADER_SIZE;
    for (uint8_t number = 0; track_next(track, &at, &record); number++)
        if (record.cylinder != load_be16(track.data + 1) || record.head != load_be16(track.data + 3) ||
            record.number != number || record.key.length || record.data.length != (number ? size : 8) ||
            !span_is_zero(record.data))
            return false;
    return at + TRACK_END_SIZE == track.length;
}

bool write_replaces_unit(const struct volume_identity *geometry, uint32_t unit, uint32_t offset, struct span bytes)
{
    return offset == 0 && unit < geometry->units &&
           (geometry->kind == VOLUME_CKD ? track_length(geometry, unit, bytes) != 0
                                         : bytes.length == geometry_unit_room(geometry, unit));
}
