/* The layout of a compressed file, 32- or 64-bit, in either byte order.
 *
 * After the device header come the compressed header (512 bytes) and the level-1 table. That holds the offsets of
 * level-2 tables, each of which places 256 units. Tables, units and free areas follow in any order. At either level
 * offset 0 means null, and all ones means "see the file below". */
#pragma once

#include "dasd/format/store.h"

enum {
    CCKD_TABLE_ENTRIES = 256,
    CCKD_LEVEL1_START = 1024,
    CCKD_TABLE_MOST_SIZE = CCKD_TABLE_ENTRIES * 16,

    CCKD_BIG_ENDIAN = 0x02,
    CCKD_SPACE_ERRORS = 0x20,
    CCKD_WRITTEN = 0x40, /* since the last check */
    CCKD_OPEN = 0x80,    /* so the totals and the free list mean nothing */
};

#define CCKD_ABSENT UINT64_MAX

struct cckd_totals {
    uint64_t size, used;
    uint64_t free_list;                        /* its offset */
    uint64_t free, largest_free, areas, slack; /* `free` includes the slack */
};

struct cckd_entry {
    uint64_t offset;
    uint16_t length; /* for a null track, its format */
    uint16_t size;   /* allocated; beyond the length it is slack */
};

struct cckd_table {
    struct cckd_entry entries[CCKD_TABLE_ENTRIES];
};

struct cckd_layout {
    struct file *file;
    struct device_header header;
    struct volume_identity geometry;
    uint8_t version[3], options;
    struct cckd_totals totals;
    uint32_t tables;
    uint64_t *level1;
};

static inline bool cckd_is_offset(uint64_t offset)
{
    return offset != 0 && offset != CCKD_ABSENT;
}

/* The width of an offset. */
static inline size_t cckd_word_size(const struct cckd_layout *layout)
{
    return layout->header.format.wide ? 8 : 4;
}

static inline size_t cckd_table_size(const struct cckd_layout *layout)
{
    return CCKD_TABLE_ENTRIES * 2 * cckd_word_size(layout);
}

/* Where the level-1 table ends. */
static inline uint64_t cckd_data_start(const struct cckd_layout *layout)
{
    return CCKD_LEVEL1_START + (uint64_t)layout->tables * cckd_word_size(layout);
}

static inline uint64_t cckd_size_limit(const struct cckd_layout *layout)
{
    return layout->header.format.wide ? INT64_MAX : UINT32_MAX;
}

uint64_t cckd_load_word(const struct cckd_layout *layout, const uint8_t *from);
void cckd_store_word(const struct cckd_layout *layout, uint8_t *to, uint64_t value);

/* Starts a layout for a new, empty file. */
void cckd_layout_make(struct cckd_layout *layout, struct file *file, const struct device_header *header,
                      const struct volume_identity *geometry);

/* Reads both headers. The level-1 table is then as in an empty file until cckd_read_level1. */
bool cckd_read_headers(struct cckd_layout *layout, struct file *file, struct error *error);
bool cckd_read_level1(struct cckd_layout *layout, struct error *error);

/* Does not close the file. */
void cckd_layout_free(struct cckd_layout *layout);

/* The compressed header alone. */
bool cckd_write_header(const struct cckd_layout *layout, struct error *error);
bool cckd_write_level1(const struct cckd_layout *layout, struct error *error);

/* What a level-1 entry of null or absent stands for. */
struct cckd_entry cckd_implied_entry(const struct cckd_layout *layout, uint64_t level1);

/* Both also answer for a table that is not in the file. */
bool cckd_read_table(const struct cckd_layout *layout, uint32_t index, struct cckd_table *table, struct error *error);
bool cckd_read_entry(const struct cckd_layout *layout, uint32_t unit, struct cckd_entry *entry, struct error *error);

/* Fills cckd_table_size bytes. */
void cckd_encode_table(const struct cckd_layout *layout, const struct cckd_table *table, uint8_t *to);

/* Whether `length` bytes at `offset` lie after the level-1 table in a file of `file_size` bytes. */
bool cckd_within(const struct cckd_layout *layout, uint64_t offset, uint64_t length, uint64_t file_size);
