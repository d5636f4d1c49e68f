/* A repair keeps what the check believed in, searches the rest of the file for the units that are still wanted, and
 * writes a new file. Free space holds earlier versions of units, so a find there counts only if nothing says that
 * the space was free, and is then reported as perhaps old. */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/alloc.h"
#include "dasd/format/builder.h"
#include "dasd/format/pack.h"
#include "dasd/format/survey.h"
#include "dasd/geometry.h"

enum { WINDOW_STEP = 1 << 20, WINDOW_SIZE = WINDOW_STEP + 2 * PACKED_MOST_SIZE, GUESSED_MOST_BLOCKS = 1 << 26 };

static void consider(struct survey *survey, uint32_t unit, uint64_t offset, size_t length)
{
    struct surveyed_unit *wanted = &survey->units[unit];
    bool null = !cckd_is_offset(wanted->entry.offset);
    bool missing = wanted->state == UNIT_UNLISTED || wanted->state == UNIT_MISPLACED || wanted->state == UNIT_DOUBTFUL;
    /* An image outside the free list was in use when the file was closed, even if its entry now says null. */
    if (missing || wanted->state == UNIT_FOUND_OLD ||
        (survey->free_list_trusted && wanted->state == UNIT_SOUND && null))
        *wanted =
            (struct surveyed_unit){{offset, length, length}, survey->free_list_trusted ? UNIT_FOUND : UNIT_FOUND_OLD};
}

/* Cheap tests first: this runs at every offset. */
static bool looks_like_image(const struct volume_identity *geometry, struct span bytes)
{
    if (bytes.length < PACKED_HEADER_SIZE + TRACK_COUNT_SIZE)
        return false;
    const uint8_t *body = bytes.data + PACKED_HEADER_SIZE;
    if (bytes.data[0] == COMPRESSION_ZLIB)
        return (body[0] & 0x8F) == 8 && load_be16(body) % 31 == 0;
    if (bytes.data[0] == COMPRESSION_BZIP2)
        return memcmp(body, "BZh", 3) == 0;
    if (bytes.data[0] != COMPRESSION_NONE)
        return false;
    if (geometry->kind == VOLUME_FBA)
        return load_be32(bytes.data + 1) < geometry->units;
    return load_be32(body) == load_be32(bytes.data + 1) && load_be32(body + 4) == 8;
}

/* A raw FBA group has nothing to vouch for it but its neighbours: it must start where something else ends, or just
 * after a table, and be followed in the same way by another image or the end of the gap. */
static bool raw_group_fits(const struct cckd_layout *layout, struct span rest, uint64_t since_last, size_t length)
{
    size_t table = cckd_table_size(layout);
    struct span after = {rest.data + length, rest.length - length};
    return (since_last == 0 || since_last == table) && !span_is_zero((struct span){rest.data + 5, length - 5}) &&
           (after.length == 0 || after.length == table ||
            (looks_like_image(&layout->geometry, after) && (after.data[0] || load_be32(after.data + 1))));
}

static bool search_gap(struct survey *survey, uint64_t start, uint64_t end, uint8_t *window, struct error *error)
{
    const struct cckd_layout *layout = &survey->layout;
    for (uint64_t at = start, last_end = start; at < end;) {
        uint64_t base = at;
        size_t filled = min_size(end - base, WINDOW_SIZE);
        if (!file_read(layout->file, base, window, filled, error))
            return false;
        while (at < end && at - base < WINDOW_STEP) {
            struct span rest = {window + (at - base), filled - (at - base)};
            uint32_t unit = 0;
            size_t length =
                looks_like_image(&layout->geometry, rest) ? survey_recognize(&layout->geometry, rest, &unit) : 0;
            bool raw_group = layout->geometry.kind == VOLUME_FBA && rest.data[0] == COMPRESSION_NONE;
            if (!length || (raw_group && !raw_group_fits(layout, rest, at - last_end, length))) {
                at++;
                continue;
            }
            consider(survey, unit, at, length);
            last_end = at += length;
        }
    }
    return true;
}

/* A table that was zeroed or an entry with too large a size hides what lies under it, so only images are skipped. */
static bool search(struct survey *survey, uint64_t start, struct error *error)
{
    struct extents known = {0};
    survey_list_used(survey, &known);
    size_t kept = 0;
    for (size_t i = 0; i < known.count; i++) {
        struct extent used = known.items[i];
        if (used.owner != VOLUME_NO_UNIT)
            known.items[kept++] = (struct extent){used.offset, survey->units[used.owner].entry.length, 0};
    }
    known.count = kept;
    for (size_t i = 0; survey->free_list_trusted && i < survey->free_list.count; i++)
        extents_add(&known, survey->free_list.items[i]);
    extents_add(&known, (struct extent){survey->file_size, 0, 0});
    extents_sort(&known);
    uint8_t *window = alloc_bytes(WINDOW_SIZE);
    bool done = true;
    for (size_t i = 0; done && i < known.count; i++) {
        struct extent next = known.items[i];
        done = search_gap(survey, start, next.offset, window, error);
        if (next.offset + next.length > start)
            start = next.offset + next.length;
    }
    free(window);
    extents_free(&known);
    return done;
}

/* Whether the units that were found, and their tables, are all that the header counts as in use. */
static bool all_accounted_for(const struct survey *survey)
{
    const struct cckd_layout *layout = &survey->layout;
    uint64_t used = cckd_data_start(layout);
    for (uint32_t first = 0; first < layout->geometry.units; first += CCKD_TABLE_ENTRIES) {
        bool has_table = cckd_is_offset(layout->level1[first / CCKD_TABLE_ENTRIES]);
        for (uint32_t unit = first; unit < min_size(first + CCKD_TABLE_ENTRIES, layout->geometry.units); unit++) {
            struct cckd_entry entry = survey->units[unit].entry;
            used += cckd_is_offset(entry.offset) ? entry.length : 0;
            has_table |= cckd_is_offset(entry.offset);
        }
        used += has_table ? cckd_table_size(layout) : 0;
    }
    return survey->free_list_trusted && used >= layout->totals.used;
}

/* Returns whether the old file may hold something that the new one will not. */
static bool settle_units(struct survey *survey)
{
    const struct cckd_layout *layout = &survey->layout;
    const char *fate = layout->header.shadow ? "now reads from the file below" : "is now empty";
    bool doubt = false, accounted = all_accounted_for(survey);
    for (uint32_t unit = 0; unit < layout->geometry.units; unit++) {
        struct surveyed_unit *found = &survey->units[unit];
        doubt |= found->state != UNIT_SOUND && found->state != UNIT_RESIZED;
        survey->result->in_doubt += found->state == UNIT_FOUND_OLD || (found->state == UNIT_UNLISTED && !accounted);
        if (found->state == UNIT_FOUND || found->state == UNIT_FOUND_OLD) {
            survey->result->recovered++;
            if (survey->level < CHECK_WITHOUT_TABLES)
                survey_tell(survey, unit, "recovered from offset %ju%s", (uintmax_t)found->entry.offset,
                            found->state == UNIT_FOUND_OLD ? ", perhaps in an earlier version" : "");
        } else if (found->state == UNIT_MISPLACED || found->state == UNIT_RUINED || found->state == UNIT_CUT_OFF) {
            survey->result->lost++;
            survey_tell(survey, unit, "lost; it %s", fate);
            found->entry = cckd_implied_entry(layout, layout->header.shadow ? CCKD_ABSENT : 0);
        }
    }
    /* A table that was wiped leaves no other trace of an image that was wiped with it. */
    if (survey->free_list_trusted && !accounted && !survey->result->lost && !survey->result->in_doubt) {
        survey_tell(survey, VOLUME_NO_UNIT, "the header counts more data than were found, so a track may be missing");
        survey->result->in_doubt++;
    }
    return doubt || survey->result->in_doubt;
}

static bool fetch(void *context, uint32_t unit, struct packed_unit *packed, struct error *error)
{
    const struct survey *survey = context;
    enum store_result result = cckd_read_packed(&survey->layout, unit, survey->units[unit].entry, packed, error);
    uint32_t named;
    /* An entry may claim more than its image. */
    if (result == STORE_FOUND && packed->form == PACKED_IMAGE)
        packed->length =
            survey_recognize(&survey->layout.geometry, (struct span){packed->bytes, packed->length}, &named);
    return result == STORE_FOUND || result == STORE_ABSENT;
}

/* Without its compressed header a file does not say how large the volume is: search as if it were the largest. */
static bool assume_headers(struct survey *survey, struct file *file, struct error *error)
{
    struct device_header header;
    struct volume_identity geometry;
    if (!device_header_read(file, &header, error) || !header.format.compressed ||
        !device_header_geometry(&header, file->path,
                                header.kind == VOLUME_CKD ? CKD_MOST_CYLINDERS : GUESSED_MOST_BLOCKS, &geometry, error))
        return false;
    header.format.method = COMPRESSION_ZLIB;
    header.format.null_track = header.kind == VOLUME_CKD ? NULL_TRACK_EMPTY : 0;
    cckd_layout_make(&survey->layout, file, &header, &geometry);
    survey->layout.options = CCKD_OPEN;
    survey->layout.tables = 0; /* images may start anywhere */
    return true;
}

static bool guess_size(struct survey *survey, struct error *error)
{
    struct cckd_layout *layout = &survey->layout;
    uint32_t units = layout->geometry.units;
    while (units > 1 && survey->units[units - 1].state == UNIT_UNLISTED)
        units--;
    bool ckd = layout->geometry.kind == VOLUME_CKD;
    uint32_t size = ckd ? (units - 1) / layout->geometry.heads + 1 : (units - 1) * FBA_GROUP_BLOCKS + 1;
    uint32_t stated = ckd ? 0 : layout->header.heads, usual = disk_model_for(layout->geometry.device_type, size)->size;
    size = stated >= size && stated <= GUESSED_MOST_BLOCKS ? stated
           : usual >= size                                 ? usual
           : ckd                                           ? size
                                                           : units * FBA_GROUP_BLOCKS;
    survey_tell(survey, VOLUME_NO_UNIT, "the header is lost; the volume is taken to have %u %s", size,
                geometry_size_word(&layout->geometry));
    return device_header_geometry(&layout->header, layout->file->path, size, &layout->geometry, error);
}

static bool replace(struct survey *survey, const char *keep, struct error *error)
{
    struct cckd_layout *layout = &survey->layout;
    struct file *old = layout->file;
    layout->header.open = false;
    char *real = file_real_path(old->path);
    bool kept = !keep || link(real, keep) == 0 ||
                FAIL(error,
                     "cannot keep the damaged file as %s: %s; move any file of that name away, and repair on a "
                     "file system that has hard links",
                     keep, strerror(errno));
    struct store *made = kept ? cckd_replace(old->layer, old->path, old, &layout->header, &layout->geometry,
                                             &(struct packed_source){fetch, survey}, true, error)
                              : NULL;
    if (keep && kept && !made)
        unlink(keep);
    bool done = made && file_sync_folder(old->layer, old->path, error);
    if (done && keep)
        survey_tell(survey, VOLUME_NO_UNIT, "the file as it was is kept as %s", keep);
    if (made)
        made->ops->close(made);
    free(real);
    return done;
}

bool cckd_repair(struct file *file, enum check_level level, const char *keep, const struct check_listener *listener,
                 struct check_result *result, struct error *error)
{
    struct survey survey = {.level = level > CHECK_UNITS ? level : CHECK_UNITS, .listener = listener, .result = result};
    bool headless = !cckd_read_headers(&survey.layout, file, error);
    bool done = (!headless || (level == CHECK_WITHOUT_TABLES && assume_headers(&survey, file, error))) &&
                survey_run(&survey, error) && search(&survey, cckd_data_start(&survey.layout), error) &&
                (!headless || guess_size(&survey, error)) &&
                replace(&survey, settle_units(&survey) ? keep : NULL, error);
    survey_free(&survey);
    return done;
}
