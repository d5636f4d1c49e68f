#include "dasd/format/layout.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "dasd/geometry.h"

/* Offsets in the compressed header. It starts with the version (3), options, and the entries in the level-1 table (4)
 * and in a level-2 table (4). The totals are seven words, in the order of struct cckd_totals. */
struct header_places {
    uint8_t totals;
    uint8_t size;     /* cylinders or blocks (4), little-endian whatever the options say */
    uint8_t defaults; /* null track, method, level (2) */
};

static struct header_places places_of(const struct cckd_layout *layout)
{
    return layout->header.format.wide ? (struct header_places){16, 12, 72} : (struct header_places){12, 40, 44};
}

static uint64_t load_number(const struct cckd_layout *layout, const uint8_t *from, size_t size)
{
    if (layout->header.format.big_endian)
        return size == 2 ? load_be16(from) : size == 4 ? load_be32(from) : load_be64(from);
    return size == 2 ? load_le16(from) : size == 4 ? load_le32(from) : load_le64(from);
}

static void store_number(const struct cckd_layout *layout, uint8_t *to, size_t size, uint64_t value)
{
    for (size_t i = 0; i < size; i++, value >>= 8)
        to[layout->header.format.big_endian ? size - 1 - i : i] = (uint8_t)value;
}

uint64_t cckd_load_word(const struct cckd_layout *layout, const uint8_t *from)
{
    return load_number(layout, from, cckd_word_size(layout));
}

void cckd_store_word(const struct cckd_layout *layout, uint8_t *to, uint64_t value)
{
    store_number(layout, to, cckd_word_size(layout), value);
}

static uint64_t load_offset(const struct cckd_layout *layout, const uint8_t *from)
{
    uint64_t offset = cckd_load_word(layout, from);
    return !layout->header.format.wide && offset == UINT32_MAX ? CCKD_ABSENT : offset;
}

static uint32_t tables_for(const struct volume_identity *geometry)
{
    return (geometry->units + CCKD_TABLE_ENTRIES - 1) / CCKD_TABLE_ENTRIES;
}

static void start_level1(struct cckd_layout *layout, uint32_t tables)
{
    layout->tables = tables;
    layout->level1 = alloc_zeroed(layout->tables, sizeof *layout->level1);
    for (uint32_t i = 0; layout->header.shadow && i < layout->tables; i++)
        layout->level1[i] = CCKD_ABSENT;
}

void cckd_layout_make(struct cckd_layout *layout, struct file *file, const struct device_header *header,
                      const struct volume_identity *geometry)
{
    *layout = (struct cckd_layout){.file = file, .header = *header, .geometry = *geometry, .version = {0, 3, 1}};
    layout->options = header->open ? CCKD_OPEN : 0;
    start_level1(layout, tables_for(geometry));
}

bool cckd_read_headers(struct cckd_layout *layout, struct file *file, struct error *error)
{
    *layout = (struct cckd_layout){.file = file};
    struct image_format *format = &layout->header.format;
    uint8_t bytes[CCKD_LEVEL1_START - DEVICE_HEADER_SIZE];
    if (!device_header_read(file, &layout->header, error))
        return false;
    if (!format->compressed)
        return FAIL(error, "%s is not a compressed image; dasdcopy can make one from it", file->path);
    if (!file_read(file, DEVICE_HEADER_SIZE, bytes, sizeof bytes, error))
        return false;
    struct header_places places = places_of(layout);
    memcpy(layout->version, bytes, sizeof layout->version);
    layout->options = bytes[3] & ~CCKD_BIG_ENDIAN;
    layout->header.open = bytes[3] & CCKD_OPEN;
    format->big_endian = bytes[3] & CCKD_BIG_ENDIAN;
    uint64_t totals[7];
    for (size_t i = 0; i < COUNT_OF(totals); i++)
        totals[i] = cckd_load_word(layout, bytes + places.totals + i * cckd_word_size(layout));
    layout->totals = (struct cckd_totals){totals[0], totals[1], totals[2], totals[3], totals[4], totals[5], totals[6]};
    const uint8_t *defaults = bytes + places.defaults;
    format->null_track = defaults[0] <= NULL_TRACK_LINUX ? defaults[0] : NULL_TRACK_END_OF_FILE;
    format->method = defaults[1] <= COMPRESSION_BZIP2 ? defaults[1] : COMPRESSION_ZLIB;
    format->level = (int16_t)load_number(layout, defaults + 2, 2);
    if (!device_header_geometry(&layout->header, file->path, load_le32(bytes + places.size), &layout->geometry, error))
        return false;
    if (format->null_track == NULL_TRACK_LINUX && layout->geometry.unit_size < TRACK_LINUX_LENGTH)
        return FAIL(error, "%s: the header's null track is too long for a %04X; try `hercplex cckdcdsk -4`", file->path,
                    layout->geometry.device_type);
    /* A level-1 entry to spare does no harm. */
    uint64_t tables = load_number(layout, bytes + 4, 4), needed = tables_for(&layout->geometry);
    if (tables < needed || tables > needed + 1 || load_number(layout, bytes + 8, 4) != CCKD_TABLE_ENTRIES)
        return FAIL(error, "%s: the header's table sizes do not fit a volume of %u %s; try `hercplex cckdcdsk -4`",
                    file->path, geometry_size(&layout->geometry), geometry_size_word(&layout->geometry));
    start_level1(layout, tables);
    return true;
}

bool cckd_read_level1(struct cckd_layout *layout, struct error *error)
{
    size_t word = cckd_word_size(layout);
    uint8_t *bytes = alloc_bytes(layout->tables * word);
    bool done = file_read(layout->file, CCKD_LEVEL1_START, bytes, layout->tables * word, error);
    for (uint32_t i = 0; done && i < layout->tables; i++)
        layout->level1[i] = load_offset(layout, bytes + i * word);
    free(bytes);
    return done;
}

void cckd_layout_free(struct cckd_layout *layout)
{
    free(layout->level1);
    layout->level1 = NULL;
}

bool cckd_write_header(const struct cckd_layout *layout, struct error *error)
{
    const struct image_format *format = &layout->header.format;
    const struct cckd_totals *sums = &layout->totals;
    const uint64_t totals[] = {sums->size,         sums->used,  sums->free_list, sums->free,
                               sums->largest_free, sums->areas, sums->slack};
    struct header_places places = places_of(layout);
    uint8_t bytes[CCKD_LEVEL1_START - DEVICE_HEADER_SIZE] = {0};
    memcpy(bytes, layout->version, sizeof layout->version);
    bytes[3] = layout->options | (format->big_endian ? CCKD_BIG_ENDIAN : 0);
    store_number(layout, bytes + 4, 4, layout->tables);
    store_number(layout, bytes + 8, 4, CCKD_TABLE_ENTRIES);
    for (size_t i = 0; i < COUNT_OF(totals); i++)
        cckd_store_word(layout, bytes + places.totals + i * cckd_word_size(layout), totals[i]);
    store_le32(bytes + places.size, geometry_size(&layout->geometry));
    bytes[places.defaults] = format->null_track;
    bytes[places.defaults + 1] = format->method;
    store_number(layout, bytes + places.defaults + 2, 2, format->level > 0 ? format->level : UINT16_MAX);
    return file_write(layout->file, DEVICE_HEADER_SIZE, (struct span){bytes, sizeof bytes}, error);
}

bool cckd_write_level1(const struct cckd_layout *layout, struct error *error)
{
    size_t word = cckd_word_size(layout);
    uint8_t *bytes = alloc_bytes(layout->tables * word);
    for (uint32_t i = 0; i < layout->tables; i++)
        cckd_store_word(layout, bytes + i * word, layout->level1[i]);
    bool done = file_write(layout->file, CCKD_LEVEL1_START, (struct span){bytes, layout->tables * word}, error);
    free(bytes);
    return done;
}

struct cckd_entry cckd_implied_entry(const struct cckd_layout *layout, uint64_t level1)
{
    if (level1 == CCKD_ABSENT)
        return (struct cckd_entry){CCKD_ABSENT, UINT16_MAX, UINT16_MAX};
    uint16_t format = layout->geometry.kind == VOLUME_CKD ? layout->header.format.null_track : 0;
    return (struct cckd_entry){0, format, format};
}

/* An entry is an offset, a length (2) and a size (2), padded to two words. */
static struct cckd_entry decode_entry(const struct cckd_layout *layout, const uint8_t *from)
{
    const uint8_t *lengths = from + cckd_word_size(layout);
    return (struct cckd_entry){load_offset(layout, from), load_number(layout, lengths, 2),
                               load_number(layout, lengths + 2, 2)};
}

bool cckd_read_table(const struct cckd_layout *layout, uint32_t index, struct cckd_table *table, struct error *error)
{
    uint64_t offset = layout->level1[index];
    uint8_t bytes[CCKD_TABLE_MOST_SIZE];
    if (cckd_is_offset(offset) && !file_read(layout->file, offset, bytes, cckd_table_size(layout), error))
        return false;
    struct cckd_entry implied = cckd_implied_entry(layout, offset);
    for (uint32_t i = 0; i < CCKD_TABLE_ENTRIES; i++) {
        struct cckd_entry *entry = &table->entries[i];
        *entry = cckd_is_offset(offset) ? decode_entry(layout, bytes + i * 2 * cckd_word_size(layout)) : implied;
        if (index * CCKD_TABLE_ENTRIES + i >= layout->geometry.units && cckd_is_offset(entry->offset))
            *entry = implied;
    }
    return true;
}

bool cckd_read_entry(const struct cckd_layout *layout, uint32_t unit, struct cckd_entry *entry, struct error *error)
{
    uint64_t table = layout->level1[unit / CCKD_TABLE_ENTRIES];
    uint8_t bytes[16];
    size_t size = 2 * cckd_word_size(layout);
    if (!cckd_is_offset(table))
        *entry = cckd_implied_entry(layout, table);
    else if (file_read(layout->file, table + unit % CCKD_TABLE_ENTRIES * size, bytes, size, error))
        *entry = decode_entry(layout, bytes);
    else
        return false;
    return true;
}

void cckd_encode_table(const struct cckd_layout *layout, const struct cckd_table *table, uint8_t *to)
{
    size_t word = cckd_word_size(layout);
    for (const struct cckd_entry *entry = table->entries; entry < table->entries + CCKD_TABLE_ENTRIES; entry++) {
        memset(to, entry->offset == CCKD_ABSENT ? 0xFF : 0, 2 * word);
        cckd_store_word(layout, to, entry->offset);
        store_number(layout, to + word, 2, entry->length);
        store_number(layout, to + word + 2, 2, entry->size);
        to += 2 * word;
    }
}

bool cckd_within(const struct cckd_layout *layout, uint64_t offset, uint64_t length, uint64_t file_size)
{
    return offset >= cckd_data_start(layout) && offset <= file_size && length <= file_size - offset;
}
