/* The free list is either a table, "FREE_BLK" padded to two words and then an offset and a length for each area, or a
 * chain in which each area starts with the offset of the next and its own length. We write the table. */
#include "dasd/format/space.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "dasd/geometry.h"

/* Hercules takes a smaller hole, which could not hold a link of the chain, for damage. */
enum { LEAST_HOLE = 16 };

static const uint8_t table_mark[8] = "FREE_BLK";

void extents_add(struct extents *list, struct extent extent)
{
    if (list->count == list->room) {
        list->room = list->room * 2 + 16;
        list->items = alloc_resize(list->items, list->room, sizeof *list->items);
    }
    list->items[list->count++] = extent;
}

static int by_offset(const void *left, const void *right)
{
    const struct extent *a = left, *b = right;
    return (a->offset > b->offset) - (a->offset < b->offset);
}

void extents_sort(struct extents *list)
{
    if (list->count)
        qsort(list->items, list->count, sizeof *list->items, by_offset);
}

void extents_free(struct extents *list)
{
    free(list->items);
    *list = (struct extents){0};
}

static bool misplaced(const struct cckd_layout *layout, uint32_t unit, const char *cause, struct error *error)
{
    return FAIL(error, "%s: %s%s %s; repair the file with `hercplex cckdcdsk`", layout->file->path,
                unit == VOLUME_NO_UNIT ? "a level-2 table" : "",
                unit == VOLUME_NO_UNIT ? "" : geometry_unit_name(&layout->geometry, unit).text, cause);
}

static bool list_used(const struct cckd_layout *layout, struct extents *used, uint64_t *slack, struct error *error)
{
    uint64_t size = file_size(layout->file);
    for (uint32_t index = 0; index < layout->tables; index++) {
        struct cckd_table table;
        if (!cckd_is_offset(layout->level1[index]))
            continue;
        if (!cckd_read_table(layout, index, &table, error))
            return false;
        extents_add(used, (struct extent){layout->level1[index], cckd_table_size(layout), VOLUME_NO_UNIT});
        for (uint32_t i = 0; i < CCKD_TABLE_ENTRIES; i++) {
            struct cckd_entry entry = table.entries[i];
            uint32_t unit = index * CCKD_TABLE_ENTRIES + i;
            if (!cckd_is_offset(entry.offset))
                continue;
            if (entry.length <= PACKED_HEADER_SIZE || entry.size < entry.length ||
                !cckd_within(layout, entry.offset, entry.length, size))
                return misplaced(layout, unit, "lies outside the file", error);
            extents_add(used, (struct extent){entry.offset, entry.size, unit});
            *slack += entry.size - entry.length;
        }
    }
    return true;
}

bool space_survey(struct space *space, const struct cckd_layout *layout, struct error *error)
{
    struct extents used = {0};
    extents_free(&space->holes);
    *space = (struct space){.end = cckd_data_start(layout)};
    bool sound = list_used(layout, &used, &space->slack, error);
    extents_sort(&used);
    for (size_t i = 0; sound && i < used.count; i++) {
        struct extent next = used.items[i];
        if (next.offset < space->end)
            sound = misplaced(layout, next.owner, "overlaps its neighbour", error);
        else if (next.offset > space->end)
            extents_add(&space->holes, (struct extent){space->end, next.offset - space->end, 0});
        space->end = next.offset + next.length;
    }
    extents_free(&used);
    return sound;
}

uint64_t space_take(struct space *space, uint64_t length, uint64_t limit)
{
    struct extents *holes = &space->holes;
    for (size_t i = 0; i < holes->count && holes->items[i].offset + length <= limit; i++) {
        struct extent *hole = &holes->items[i];
        if (hole->length != length && hole->length < length + LEAST_HOLE)
            continue;
        uint64_t offset = hole->offset;
        hole->offset += length;
        hole->length -= length;
        if (!hole->length)
            memmove(hole, hole + 1, (--holes->count - i) * sizeof *hole);
        return offset;
    }
    if (space->end + length > limit)
        return 0;
    space->end += length;
    return space->end - length;
}

void space_give(struct space *space, struct extents *list)
{
    struct extents *holes = &space->holes;
    if (!list->count)
        return;
    for (size_t i = 0; i < list->count; i++)
        extents_add(holes, list->items[i]);
    list->count = 0;
    extents_sort(holes);
    struct extent *last = holes->items;
    for (size_t i = 1; i < holes->count; i++) {
        if (last->offset + last->length == holes->items[i].offset)
            last->length += holes->items[i].length;
        else
            *++last = holes->items[i];
    }
    holes->count = last - holes->items + 1;
    if (last->offset + last->length == space->end) {
        space->end = last->offset;
        holes->count--;
    }
}

uint64_t space_count_places(const struct space *space, uint64_t length, uint64_t limit)
{
    uint64_t places = space->end < limit ? (limit - space->end) / length : 0;
    for (size_t i = 0; i < space->holes.count; i++)
        places += space->holes.items[i].length / (length + LEAST_HOLE);
    return places;
}

struct cckd_totals space_totals(const struct space *space)
{
    struct cckd_totals totals = {
        .size = space->end, .free = space->slack, .areas = space->holes.count, .slack = space->slack};
    for (size_t i = 0; i < space->holes.count; i++) {
        uint64_t length = space->holes.items[i].length;
        totals.free += length;
        if (length > totals.largest_free)
            totals.largest_free = length;
    }
    totals.used = totals.size - totals.free;
    return totals;
}

bool space_write_list(const struct space *space, struct cckd_layout *layout, struct error *error)
{
    const struct extents *holes = &space->holes;
    layout->totals = space_totals(space);
    if (!holes->count)
        return true;
    size_t word = cckd_word_size(layout), length = (holes->count + 1) * 2 * word;
    uint8_t *bytes = memcpy(alloc_zeroed(1, length), table_mark, sizeof table_mark);
    /* It goes in the first hole that it fits, or else past the recorded end of the file. */
    layout->totals.free_list = space->end;
    for (size_t i = holes->count; i-- > 0;) {
        cckd_store_word(layout, bytes + (2 * i + 2) * word, holes->items[i].offset);
        cckd_store_word(layout, bytes + (2 * i + 3) * word, holes->items[i].length);
        if (holes->items[i].length >= length)
            layout->totals.free_list = holes->items[i].offset;
    }
    bool done = file_write(layout->file, layout->totals.free_list, (struct span){bytes, length}, error);
    free(bytes);
    return done;
}

bool space_read_list(const struct cckd_layout *layout, struct extents *list, struct error *error)
{
    size_t word = cckd_word_size(layout);
    uint64_t at = layout->totals.free_list, size = file_size(layout->file), after = 0;
    uint8_t pair[16];
    bool table = false;
    while (at && !(table && list->count == layout->totals.areas)) {
        if (!cckd_within(layout, at, 2 * word, size))
            return FAIL(error, "the free list leads outside the file, to offset %ju", (uintmax_t)at);
        if (!file_read(layout->file, at, pair, 2 * word, error))
            return false;
        if (at == layout->totals.free_list && !list->count && memcmp(pair, table_mark, sizeof table_mark) == 0) {
            table = true;
            at += 2 * word;
            continue;
        }
        uint64_t first = cckd_load_word(layout, pair);
        struct extent area = {table ? first : at, cckd_load_word(layout, pair + word), 0};
        if (area.offset < after || !area.length || !cckd_within(layout, area.offset, area.length, size))
            return FAIL(error, "the free list is out of order or loops at offset %ju", (uintmax_t)at);
        extents_add(list, area);
        after = area.offset + area.length;
        at = table ? at + 2 * word : first;
    }
    return true;
}
