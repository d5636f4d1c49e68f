/* How many records a real track holds. An operating system works this out for itself, so a volume must agree. */
#pragma once

#include "dasd/volume.h"

struct capacity {
    uint16_t track_length;
    uint32_t unit_type; /* as a catalog names the device */
    /* Drives before the 3375: a record's overhead in bytes, a key's, and 512ths of its length for tolerance. */
    uint16_t record_overhead, key_overhead, tolerance;
    bool last_is_free; /* the last record of a track has neither overhead nor tolerance */
    /* Later ones: the formula's number and factors, from Read Device Characteristics. */
    uint8_t formula[7];
};

/* `identity` is complete. */
struct capacity capacity_of(const struct volume_identity *identity);

/* Counts a record into `*used`, unless it does not fit. */
bool capacity_add(const struct capacity *capacity, uint32_t *used, uint8_t key_length, uint16_t data_length);

uint8_t capacity_records(const struct capacity *capacity, uint8_t key_length, uint16_t data_length);
