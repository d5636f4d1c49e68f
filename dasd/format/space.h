/* The free areas of a compressed file. */
#pragma once

#include "dasd/format/layout.h"

struct extent {
    uint64_t offset, length;
    uint32_t owner; /* for the list's user */
};

struct extents {
    struct extent *items;
    size_t count, room;
};

void extents_add(struct extents *list, struct extent extent);
void extents_sort(struct extents *list);
void extents_free(struct extents *list);

struct space {
    struct extents holes; /* ascending, apart, and all before `end` */
    uint64_t end;
    uint64_t slack;
};

/* Works the holes out from the tables, which unlike the free list can be trusted after a crash.
 * Fails if two things overlap or one lies outside the file. */
bool space_survey(struct space *space, const struct cckd_layout *layout, struct error *error);

/* The first place for `length` bytes that ends by `limit`, or 0. */
uint64_t space_take(struct space *space, uint64_t length, uint64_t limit);

/* Frees the extents and empties their list. */
void space_give(struct space *space, struct extents *list);

/* How many times `length` bytes can be taken. */
uint64_t space_count_places(const struct space *space, uint64_t length, uint64_t limit);

/* All but the offset of the free list. */
struct cckd_totals space_totals(const struct space *space);

/* Writes the free list, and sets the layout's totals. */
bool space_write_list(const struct space *space, struct cckd_layout *layout, struct error *error);

/* Reads the free list in either of its forms. */
bool space_read_list(const struct cckd_layout *layout, struct extents *list, struct error *error);
