/* A few unit numbers, or after too many, all of them. Zero is the empty set. */
#pragma once

#include "dasd/volume.h"

enum { UNIT_SET_MOST = 16 };

struct unit_set {
    bool all;
    uint8_t count;
    uint32_t units[UNIT_SET_MOST];
};

static inline void unit_set_clear(struct unit_set *set)
{
    set->all = false;
    set->count = 0;
}

/* VOLUME_NO_UNIT stands for every unit, here and in `unit_set_add`. */
static inline bool unit_set_meets(const struct unit_set *set, uint32_t unit)
{
    for (size_t i = 0; i < set->count; i++)
        if (set->units[i] == unit || unit == VOLUME_NO_UNIT)
            return true;
    return set->all;
}

static inline void unit_set_add(struct unit_set *set, uint32_t unit)
{
    if (unit != VOLUME_NO_UNIT && unit_set_meets(set, unit))
        return;
    if (unit == VOLUME_NO_UNIT || set->count == UNIT_SET_MOST)
        set->all = true;
    else
        set->units[set->count++] = unit;
}
