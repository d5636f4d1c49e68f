#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/parallel.h"
#include "dasd/format/pack.h"
#include "dasd/format/survey.h"
#include "dasd/geometry.h"

enum { BATCH_UNITS = 64 };

void survey_tell(const struct survey *survey, uint32_t unit, const char *format, ...)
{
    char text[400];
    int start = 0;
    if (!survey->listener->finding)
        return;
    if (unit != VOLUME_NO_UNIT)
        start = snprintf(text, sizeof text, "%s: ", geometry_unit_name(&survey->layout.geometry, unit).text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + start, sizeof text - start, format, arguments);
    va_end(arguments);
    survey->listener->finding(survey->listener->context, unit, text);
}

#define FAULT(survey, ...) ((survey)->result->faults++, survey_tell(survey, __VA_ARGS__))

static bool unit_at(const struct volume_identity *geometry, const uint8_t *address, uint32_t *unit)
{
    if (geometry->kind == VOLUME_FBA)
        return (*unit = load_be32(address)) < geometry->units;
    *unit = load_be16(address) * geometry->heads + load_be16(address + 2);
    return load_be16(address + 2) < geometry->heads && *unit < geometry->units;
}

size_t survey_recognize(const struct volume_identity *geometry, struct span bytes, uint32_t *unit)
{
    bool ckd = geometry->kind == VOLUME_CKD;
    if (bytes.length <= PACKED_HEADER_SIZE || bytes.data[0] > COMPRESSION_BZIP2 ||
        !unit_at(geometry, bytes.data + 1, unit))
        return 0;
    if (bytes.data[0] == COMPRESSION_NONE && ckd)
        return track_length(geometry, *unit, bytes);
    if (bytes.data[0] == COMPRESSION_NONE)
        return bytes.length >= PACKED_HEADER_SIZE + FBA_GROUP_SIZE ? PACKED_HEADER_SIZE + FBA_GROUP_SIZE : 0;
    uint8_t expanded[TRACK_HEADER_SIZE + UNIT_MOST_SIZE];
    struct span stream = {bytes.data + PACKED_HEADER_SIZE,
                          min_size(bytes.length, PACKED_MOST_SIZE) - PACKED_HEADER_SIZE};
    size_t length, room = geometry->unit_size - (ckd ? TRACK_HEADER_SIZE : 0);
    if (!expand_stream(bytes.data[0], &stream, expanded + TRACK_HEADER_SIZE, room, &length))
        return 0;
    memcpy(expanded, bytes.data, TRACK_HEADER_SIZE);
    expanded[0] = 0;
    bool whole = ckd ? track_length(geometry, *unit, (struct span){expanded, TRACK_HEADER_SIZE + length}) != 0
                     : length >= geometry_unit_room(geometry, *unit);
    return whole ? PACKED_HEADER_SIZE + stream.length : 0;
}

static enum unit_state judge_entry(const struct survey *survey, struct cckd_entry entry)
{
    const struct cckd_layout *layout = &survey->layout;
    if (entry.offset == CCKD_ABSENT)
        return layout->header.shadow ? UNIT_SOUND : UNIT_MISPLACED;
    if (entry.offset == 0) {
        bool fits = layout->geometry.kind == VOLUME_FBA || entry.length != NULL_TRACK_LINUX ||
                    layout->geometry.unit_size >= TRACK_LINUX_LENGTH;
        return fits ? UNIT_SOUND : UNIT_MISPLACED;
    }
    if (entry.length <= PACKED_HEADER_SIZE || entry.size < entry.length)
        return UNIT_MISPLACED;
    if (cckd_within(layout, entry.offset, entry.length, survey->file_size))
        return UNIT_SOUND;
    return cckd_within(layout, entry.offset, entry.length, layout->totals.size) ? UNIT_CUT_OFF : UNIT_MISPLACED;
}

static bool read_tables(struct survey *survey, struct error *error)
{
    struct cckd_layout *layout = &survey->layout;
    bool listed = survey->level < CHECK_WITHOUT_TABLES && cckd_data_start(layout) <= survey->file_size;
    if (listed && !cckd_read_level1(layout, error))
        return false;
    if (!listed && survey->level < CHECK_WITHOUT_TABLES)
        FAULT(survey, VOLUME_NO_UNIT, "the file ends inside the level-1 table");
    for (uint32_t index = 0; index * CCKD_TABLE_ENTRIES < layout->geometry.units; index++) {
        uint32_t first = index * CCKD_TABLE_ENTRIES;
        uint64_t offset = layout->level1[index];
        bool readable = cckd_is_offset(offset) ? cckd_within(layout, offset, cckd_table_size(layout), survey->file_size)
                                               : listed && (offset == 0 || layout->header.shadow);
        if (!readable && listed)
            FAULT(survey, VOLUME_NO_UNIT, "level-2 table %u, from %s on, lies outside the file at offset %ju", index,
                  geometry_unit_name(&layout->geometry, first).text, (uintmax_t)offset);
        if (!readable)
            layout->level1[index] = layout->header.shadow ? CCKD_ABSENT : 0;
        struct cckd_table table;
        if (!cckd_read_table(layout, index, &table, error))
            return false;
        for (uint32_t i = 0; i < min_size(CCKD_TABLE_ENTRIES, layout->geometry.units - first); i++)
            survey->units[first + i] = (struct surveyed_unit){
                table.entries[i], readable ? judge_entry(survey, table.entries[i]) : UNIT_UNLISTED};
    }
    return true;
}

struct verification {
    struct survey *survey;
    pthread_mutex_t lock;
    uint32_t claimed;
    bool failed;
    struct error *error;
};

static bool verify_unit(const struct survey *survey, uint32_t unit, uint8_t *bytes, struct error *error)
{
    const struct cckd_layout *layout = &survey->layout;
    struct surveyed_unit *found = &survey->units[unit];
    struct cckd_entry *entry = &found->entry;
    if (found->state != UNIT_SOUND || !cckd_is_offset(entry->offset))
        return true;
    size_t length = survey->level == CHECK_UNIT_HEADERS ? PACKED_HEADER_SIZE : entry->length;
    if (!file_read(layout->file, entry->offset, bytes, length, error))
        return false;
    uint32_t named;
    if (bytes[0] > COMPRESSION_BZIP2 || load_be32(bytes + 1) != cckd_unit_address(&layout->geometry, unit)) {
        found->state = UNIT_MISPLACED;
        return true;
    }
    if (survey->level == CHECK_UNIT_HEADERS ||
        survey_recognize(&layout->geometry, (struct span){bytes, length}, &named))
        return true;
    length = min_size(PACKED_MOST_SIZE, survey->file_size - entry->offset);
    if (!file_read(layout->file, entry->offset, bytes, length, error))
        return false;
    length = survey_recognize(&layout->geometry, (struct span){bytes, length}, &named);
    found->state = length ? UNIT_RESIZED : UNIT_RUINED;
    if (length)
        entry->length = entry->size = length;
    return true;
}

static void verify_units(void *context)
{
    struct verification *work = context;
    const struct survey *survey = work->survey;
    uint32_t units = survey->layout.geometry.units;
    uint8_t bytes[PACKED_MOST_SIZE];
    struct error error;
    bool done = true;
    pthread_mutex_lock(&work->lock);
    while (done && !work->failed && work->claimed < units) {
        uint32_t first = work->claimed, end = work->claimed = min_size(first + BATCH_UNITS, units);
        if (survey->listener->advance)
            survey->listener->advance(survey->listener->context, first, units);
        pthread_mutex_unlock(&work->lock);
        for (uint32_t unit = first; done && unit < end; unit++)
            done = verify_unit(survey, unit, bytes, &error);
        pthread_mutex_lock(&work->lock);
    }
    if (!done) {
        work->failed = true;
        *work->error = error;
    }
    pthread_mutex_unlock(&work->lock);
}

static void report_units(struct survey *survey)
{
    static const char *const faults[] = {
        [UNIT_MISPLACED] = "its table entry does not lead to it",
        [UNIT_RUINED] = "its stored data are damaged",
        [UNIT_CUT_OFF] = "the file ends before it does",
        [UNIT_RESIZED] = "its table entry has the wrong length",
    };
    const struct cckd_layout *layout = &survey->layout;
    for (uint32_t index = 0; index * CCKD_TABLE_ENTRIES < layout->geometry.units; index++) {
        uint32_t first = index * CCKD_TABLE_ENTRIES, end = min_size(first + CCKD_TABLE_ENTRIES, layout->geometry.units);
        bool damaged = false;
        for (uint32_t unit = first; unit < end; unit++) {
            const struct surveyed_unit *found = &survey->units[unit];
            if (found->state < COUNT_OF(faults) && faults[found->state])
                FAULT(survey, unit, "%s (offset %ju)", faults[found->state], (uintmax_t)found->entry.offset);
            damaged |= found->state == UNIT_MISPLACED;
        }
        for (uint32_t unit = first; damaged && unit < end; unit++)
            if (survey->units[unit].state == UNIT_SOUND && !cckd_is_offset(survey->units[unit].entry.offset))
                survey->units[unit].state = UNIT_DOUBTFUL;
        if (!damaged && cckd_is_offset(layout->level1[index]))
            extents_add(&survey->tables,
                        (struct extent){layout->level1[index], cckd_table_size(layout), VOLUME_NO_UNIT});
    }
}

void survey_list_used(const struct survey *survey, struct extents *used)
{
    for (size_t i = 0; i < survey->tables.count; i++)
        extents_add(used, survey->tables.items[i]);
    for (uint32_t unit = 0; unit < survey->layout.geometry.units; unit++) {
        const struct surveyed_unit *found = &survey->units[unit];
        if ((found->state == UNIT_SOUND || found->state == UNIT_RESIZED) && cckd_is_offset(found->entry.offset))
            extents_add(used, (struct extent){found->entry.offset, found->entry.size, unit});
    }
    extents_sort(used);
}

/* In a closed file, what is in use and what is listed as free fill the file exactly. */
static void check_coverage(struct survey *survey, bool with_free_space)
{
    const struct cckd_layout *layout = &survey->layout;
    struct extents all = {0};
    for (size_t i = 0; with_free_space && i < survey->free_list.count; i++)
        extents_add(&all, (struct extent){survey->free_list.items[i].offset, survey->free_list.items[i].length,
                                          VOLUME_NO_UNIT});
    survey_list_used(survey, &all);
    uint64_t end = cckd_data_start(layout), slack = 0;
    for (size_t i = 0; i < all.count; i++) {
        struct extent next = all.items[i];
        if (next.offset < end)
            FAULT(survey, next.owner, "two things overlap at offset %ju", (uintmax_t)next.offset);
        else if (next.offset > end && with_free_space)
            FAULT(survey, VOLUME_NO_UNIT, "offsets %ju to %ju are neither in use nor free", (uintmax_t)end,
                  (uintmax_t)next.offset - 1);
        if (next.offset + next.length > end)
            end = next.offset + next.length;
        if (next.owner != VOLUME_NO_UNIT)
            slack += next.length - survey->units[next.owner].entry.length;
    }
    extents_free(&all);
    struct cckd_totals found = space_totals(&(struct space){survey->free_list, end, slack});
    const struct cckd_totals *stated = &layout->totals;
    if (with_free_space && (found.size != stated->size || found.used != stated->used || found.free != stated->free))
        FAULT(survey, VOLUME_NO_UNIT,
              "the header counts %ju bytes with %ju free, but the tables give %ju with %ju free",
              (uintmax_t)stated->size, (uintmax_t)stated->free, (uintmax_t)found.size, (uintmax_t)found.free);
}

static void check_space(struct survey *survey)
{
    const struct cckd_layout *layout = &survey->layout;
    struct error cause;
    bool closed = !(layout->options & CCKD_OPEN);
    survey->result->left_open = !closed;
    if (closed && survey->file_size < layout->totals.size)
        FAULT(survey, VOLUME_NO_UNIT, "the file has %ju bytes of the %ju that its header counts",
              (uintmax_t)survey->file_size, (uintmax_t)layout->totals.size);
    if (closed && survey->level >= CHECK_FREE_SPACE) {
        survey->free_list_trusted = space_read_list(layout, &survey->free_list, &cause);
        if (!survey->free_list_trusted)
            FAULT(survey, VOLUME_NO_UNIT, "%s", cause.text);
    }
    /* After other faults, gaps are only their echo. */
    if (survey->level < CHECK_WITHOUT_TABLES)
        check_coverage(survey, survey->free_list_trusted && !survey->result->faults);
}

bool survey_run(struct survey *survey, struct error *error)
{
    *survey->result = (struct check_result){0};
    survey->file_size = file_size(survey->layout.file);
    survey->units = alloc_zeroed(survey->layout.geometry.units, sizeof *survey->units);
    if (!read_tables(survey, error))
        return false;
    struct verification work = {.survey = survey, .lock = PTHREAD_MUTEX_INITIALIZER, .error = error};
    if (survey->level >= CHECK_UNIT_HEADERS)
        parallel_run((struct callback){verify_units, &work});
    if (work.failed)
        return false;
    report_units(survey);
    check_space(survey);
    return true;
}

void survey_free(struct survey *survey)
{
    cckd_layout_free(&survey->layout);
    extents_free(&survey->tables);
    extents_free(&survey->free_list);
    free(survey->units);
}

bool cckd_check(struct file *file, enum check_level level, const struct check_listener *listener,
                struct check_result *result, struct error *error)
{
    struct survey survey = {.level = level < CHECK_UNITS ? level : CHECK_UNITS, .listener = listener, .result = result};
    bool done = cckd_read_headers(&survey.layout, file, error) && survey_run(&survey, error);
    survey_free(&survey);
    return done;
}
