/* One try at an assist. It reads CP's control blocks by real address and holds its stores back until the end, so an
 * assist that declines, or that meets a pointer to nowhere, has changed nothing. */
#pragma once

#include "node/cpu/ecps/ecps.h"

/* CP's controls in control register 6. */
#define CR6_VIRTUAL_MACHINE_ASSISTS BIT(32)
#define CR6_VIRTUAL_PROBLEM_STATE BIT(33)
#define CR6_ONLY_SYSTEM_360 BIT(35)
#define CR6_NO_SUPERVISOR_CALLS BIT(36)
#define CR6_CONTROL_PROGRAM_ASSISTS BIT(38)
#define CR6_VIRTUAL_TIMER BIT(39)
#define CR6_MICBLOK UINT32_C(0xFFFFF8)

enum { REAL_ADDRESS_MASK = 0xFFFFFF, STORES_MOST = 16 };

struct attempt {
    struct cpu *cpu;
    enum ecps_assist assist;
    const char *objection; /* the first reason to decline */
    uint32_t store_count;
    struct held_store {
        uint64_t absolute, value;
        uint32_t size;
    } stores[STORES_MOST];
};

/* False if the operator has disabled the assist; otherwise it counts as called. */
bool attempt_begin(struct attempt *attempt, struct cpu *cpu, enum ecps_assist assist);

/* Declines unless `condition` holds. The assist may read on, harmlessly. Returns whether it can still succeed. */
bool attempt_needs(struct attempt *attempt, bool condition, const char *objection);

/* `size` is 1, 2, 4 or 8. A field off its boundary or outside storage declines, and reads as zero. */
uint64_t attempt_read(struct attempt *attempt, uint32_t address, uint32_t size);
void attempt_write(struct attempt *attempt, uint32_t address, uint32_t size, uint64_t value);

/* Makes the stores and returns true, unless it has declined. Change registers only after this. */
bool attempt_finish(struct attempt *attempt);

static inline uint32_t attempt_word(struct attempt *attempt, uint32_t address)
{
    return (uint32_t)attempt_read(attempt, address, 4);
}

static inline uint8_t attempt_byte(struct attempt *attempt, uint32_t address)
{
    return (uint8_t)attempt_read(attempt, address, 1);
}
