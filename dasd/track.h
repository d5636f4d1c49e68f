/* A CKD track image. Numbers are big-endian.
 *
 *   header      00, cylinder (2), head (2)
 *   each record cylinder (2), head (2), record (1), key length (1), data length (2), key, data
 *   end marker  eight bytes of FF
 */
#pragma once

#include "dasd/volume.h"

enum {
    TRACK_HEADER_SIZE = 5,
    TRACK_COUNT_SIZE = 8,
    TRACK_END_SIZE = 8,
    TRACK_FIRST_RECORD = 21, /* where record 1 starts, after a standard record 0 */
    TRACK_LINUX_LENGTH = 49277,
};

/* What a track that was never written holds after record 0. The values are those of Hercules' files. */
enum null_track {
    NULL_TRACK_END_OF_FILE,
    NULL_TRACK_EMPTY,
    NULL_TRACK_LINUX, /* twelve records of 4096 zeros */
};

struct track_record {
    uint16_t cylinder, head;
    uint8_t number;
    struct span key, data;
};

/* Takes the record at `*offset`, which starts at TRACK_HEADER_SIZE, and steps past it. False at the end marker, or
 * where a record would pass the end of `track`. */
bool track_next(struct span track, size_t *offset, struct track_record *record);

/* The length through the end marker, or 0 if `bytes` holds none or its header names another track than `unit`. */
size_t track_length(const struct volume_identity *geometry, uint32_t unit, struct span bytes);

/* Writes a header, a standard record 0 and an end marker. Returns the length. */
size_t track_start(uint8_t *track, uint16_t cylinder, uint16_t head);

/* Adds a record to a track of `length` bytes, for which the caller has room. Returns the new length.
 * Null data stands for zeros. */
size_t track_append(uint8_t *track, size_t length, uint8_t number, struct span key, struct span data);

size_t track_make_null(uint8_t *track, uint16_t cylinder, uint16_t head, enum null_track format);

/* Whether a track is, byte for byte, one that track_make_null makes. */
bool track_is_null(struct span track, enum null_track *format);

/* What a volume's `write` would do to a unit of either kind, without doing it: its status, and the new length.
 * Bytes past the end of `old` count as zeros. */
enum volume_status unit_check_write(const struct volume_identity *geometry, uint32_t unit, struct span old,
                                    uint32_t offset, struct span bytes, size_t *length);

/* Whether a write leaves nothing of what the unit held, so that it need not be read first. */
bool write_replaces_unit(const struct volume_identity *geometry, uint32_t unit, uint32_t offset, struct span bytes);
