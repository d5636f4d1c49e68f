/* Choosing a region: the code that has been run, as far as branches lead from a hot address, within its block and the
 * two beside it. */
#pragma once

#include "node/cpu/jit/lower.h"
#include "node/cpu/jit/pages.h"

enum { WINDOW_BLOCKS = 3, WINDOW_SLOTS = WINDOW_BLOCKS * BLOCK_SLOTS };

struct survey {
    struct cpu *cpu;
    const struct mode *mode;
    const struct recipe *const *recipes;
    const void *untranslated; /* what an empty entry holds */
    bool eager;               /* take in code that has not been run yet, too */

    uint64_t start, window;
    struct block *blocks[WINDOW_BLOCKS]; /* null if not in the code TLB */
    const struct native_page *pages[WINDOW_BLOCKS];
    bool loops;
    uint32_t count;
    uint16_t step_at[WINDOW_SLOTS]; /* the index plus one */
    struct step {
        struct lowering lowering;
        bool is_entry, from_other_page;
        int32_t first_op;
    } steps[REGION_INSTRUCTIONS_MOST];
};

/* Set the first five fields, and `region`'s mode. False if there is nothing to translate at `start`. */
bool survey_region(struct survey *survey, uint64_t start, struct region *region);

static inline uint32_t window_index(const struct survey *survey, uint64_t address)
{
    return (uint32_t)((address - survey->window) / BLOCK_SIZE);
}
