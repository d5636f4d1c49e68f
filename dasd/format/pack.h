/* Between a unit and the form in which a compressed file keeps it. Any thread may call. */
#pragma once

#include "dasd/format/layout.h"

/* The four bytes after a packed unit's method: cylinder and head, or the group. */
uint32_t cckd_unit_address(const struct volume_identity *geometry, uint32_t unit);

/* An empty `image` stands for the file's null unit. */
void cckd_pack(const struct cckd_layout *layout, uint32_t unit, struct span image, struct packing packing,
               struct packed_unit *packed);

/* `to` has room for unit_size bytes. Does not walk a track's records. */
enum store_result cckd_unpack(const struct cckd_layout *layout, uint32_t unit, const struct packed_unit *packed,
                              uint8_t *to, size_t *length, struct error *error);

/* Reads what an entry refers to, and checks that it is that unit. */
enum store_result cckd_read_packed(const struct cckd_layout *layout, uint32_t unit, struct cckd_entry entry,
                                   struct packed_unit *packed, struct error *error);

/* The entry for a unit whose image, if it has one, is at `offset`. */
struct cckd_entry cckd_entry_for(const struct packed_unit *packed, uint64_t offset);
