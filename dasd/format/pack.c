#include "dasd/format/pack.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "dasd/geometry.h"

enum { LEAST_WORTH_COMPRESSING = 512 };

uint32_t cckd_unit_address(const struct volume_identity *geometry, uint32_t unit)
{
    return geometry->kind == VOLUME_CKD ? unit / geometry->heads << 16 | unit % geometry->heads : unit;
}

static bool is_null(const struct cckd_layout *layout, struct span image, enum null_track *format)
{
    enum null_track usual = layout->header.format.null_track;
    if (layout->geometry.kind == VOLUME_FBA) {
        *format = 0;
        return span_is_zero(image);
    }
    *format = usual;
    if (!image.length)
        return true;
    /* In a Linux volume, the number of the end-of-file format means the Linux one. */
    return track_is_null(image, format) && !(usual == NULL_TRACK_LINUX && *format == NULL_TRACK_END_OF_FILE);
}

void cckd_pack(const struct cckd_layout *layout, uint32_t unit, struct span image, struct packing packing,
               struct packed_unit *packed)
{
    packed->length = 0;
    packed->form = is_null(layout, image, &packed->null_track) ? PACKED_NULL : PACKED_IMAGE;
    if (packed->form == PACKED_NULL)
        return;
    uint8_t *padded = NULL, *stream = packed->bytes + PACKED_HEADER_SIZE;
    struct span body = image;
    if (layout->geometry.kind == VOLUME_CKD) {
        body = (struct span){image.data + TRACK_HEADER_SIZE, image.length - TRACK_HEADER_SIZE};
    } else if (image.length < FBA_GROUP_SIZE) {
        padded = memcpy(alloc_zeroed(1, FBA_GROUP_SIZE), image.data, image.length);
        body = (struct span){padded, FBA_GROUP_SIZE};
    }
    size_t length = 0;
    if (body.length >= LEAST_WORTH_COMPRESSING)
        length = compress_bytes(packing.method, packing.level, body, stream, body.length - 1);
    packed->bytes[0] = length ? packing.method : COMPRESSION_NONE;
    store_be32(packed->bytes + 1, cckd_unit_address(&layout->geometry, unit));
    if (!length)
        memcpy(stream, body.data, length = body.length);
    packed->length = PACKED_HEADER_SIZE + length;
    free(padded);
}

static enum store_result damaged(const struct cckd_layout *layout, uint32_t unit, const char *cause,
                                 struct error *error)
{
    error_set(error, "%s: %s: %s; repair the file with `hercplex cckdcdsk -3`", layout->file->path,
              geometry_unit_name(&layout->geometry, unit).text, cause);
    return STORE_DAMAGED;
}

enum store_result cckd_unpack(const struct cckd_layout *layout, uint32_t unit, const struct packed_unit *packed,
                              uint8_t *to, size_t *length, struct error *error)
{
    const struct volume_identity *geometry = &layout->geometry;
    bool ckd = geometry->kind == VOLUME_CKD;
    if (packed->form == PACKED_ABSENT)
        return STORE_ABSENT;
    if (packed->form == PACKED_NULL) {
        if (ckd && packed->null_track == NULL_TRACK_LINUX && geometry->unit_size < TRACK_LINUX_LENGTH)
            return damaged(layout, unit, "its null format is too long for this device type", error);
        if (ckd)
            *length = track_make_null(to, unit / geometry->heads, unit % geometry->heads, packed->null_track);
        else
            memset(to, 0, *length = geometry_unit_room(geometry, unit));
        return STORE_FOUND;
    }
    size_t header = ckd ? TRACK_HEADER_SIZE : 0;
    struct span stream = {packed->bytes + PACKED_HEADER_SIZE, packed->length - PACKED_HEADER_SIZE};
    if (!expand_bytes(packed->bytes[0], stream, to + header, geometry->unit_size - header, length) ||
        (!ckd && *length < geometry_unit_room(geometry, unit)))
        return damaged(layout, unit, "its data do not expand", error);
    if (ckd) {
        memcpy(to, packed->bytes, header);
        to[0] = 0;
    }
    *length = min_size(header + *length, geometry_unit_room(geometry, unit));
    return STORE_FOUND;
}

enum store_result cckd_read_packed(const struct cckd_layout *layout, uint32_t unit, struct cckd_entry entry,
                                   struct packed_unit *packed, struct error *error)
{
    packed->length = 0;
    if (entry.offset == CCKD_ABSENT && layout->header.shadow) {
        packed->form = PACKED_ABSENT;
        return STORE_ABSENT;
    }
    if (entry.offset == CCKD_ABSENT)
        return damaged(layout, unit, "it is left to a file below, but this is no shadow", error);
    if (entry.offset == 0) {
        enum null_track usual = layout->header.format.null_track;
        bool as_usual = entry.length > NULL_TRACK_LINUX || (entry.length == 0 && usual == NULL_TRACK_LINUX);
        packed->form = PACKED_NULL;
        packed->null_track = layout->geometry.kind == VOLUME_FBA ? 0 : as_usual ? usual : entry.length;
        return STORE_FOUND;
    }
    if (entry.length <= PACKED_HEADER_SIZE || !cckd_within(layout, entry.offset, entry.length, INT64_MAX))
        return damaged(layout, unit, "its table entry is impossible", error);
    packed->form = PACKED_IMAGE;
    packed->length = entry.length;
    if (!file_read(layout->file, entry.offset, packed->bytes, entry.length, error))
        return cckd_within(layout, entry.offset, entry.length, file_size(layout->file))
                   ? STORE_FAILED
                   : damaged(layout, unit, "it lies past the end of the file", error);
    if (packed->bytes[0] > COMPRESSION_BZIP2 ||
        load_be32(packed->bytes + 1) != cckd_unit_address(&layout->geometry, unit))
        return damaged(layout, unit, "something else is stored in its place", error);
    return STORE_FOUND;
}

struct cckd_entry cckd_entry_for(const struct packed_unit *packed, uint64_t offset)
{
    if (packed->form == PACKED_ABSENT)
        return (struct cckd_entry){CCKD_ABSENT, UINT16_MAX, UINT16_MAX};
    if (packed->form == PACKED_NULL)
        return (struct cckd_entry){0, packed->null_track, packed->null_track};
    return (struct cckd_entry){offset, packed->length, packed->length};
}
