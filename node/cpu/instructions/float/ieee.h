/* The floating-point-control register, and how binary and decimal instructions report IEEE conditions through it. */
#pragma once

#include "node/cpu/arithmetic/rounding.h"
#include "node/cpu/instructions/float/registers.h"

enum {
    FPC_MASKS_SHIFT = 24,
    FPC_FLAGS_SHIFT = 16,
    FPC_DXC_SHIFT = 8,
    FPC_DXC = 0xFF00,
    FPC_DECIMAL_ROUNDING_SHIFT = 4,
    FPC_DECIMAL_ROUNDING = 0x70,
    FPC_BINARY_ROUNDING = 0x07,
};

/* In an M4 field. */
enum { SUPPRESS_INEXACT = 4 };

ALWAYS_INLINE void require_afp(struct cpu *cpu, uint8_t dxc)
{
    if (UNLIKELY(!(cpu->cr[0] & CR0_AFP_REGISTERS)))
        data_exception(cpu, dxc);
}

static inline struct ieee ieee_begin(const struct cpu *cpu, enum rounding rounding)
{
    return (struct ieee){.rounding = rounding, .traps = cpu->fpc >> FPC_MASKS_SHIFT};
}

/* A modifier field that only the floating-point-extension facility defines. */
static inline unsigned extension_field(const struct cpu *cpu, unsigned field)
{
    return has_facility(cpu, FACILITY_FP_EXTENSION) ? field : 0;
}

static inline enum rounding fpc_binary_rounding(const struct cpu *cpu)
{
    return (enum rounding)(cpu->fpc & FPC_BINARY_ROUNDING);
}

static inline enum rounding fpc_decimal_rounding(const struct cpu *cpu)
{
    return (enum rounding)((cpu->fpc & FPC_DECIMAL_ROUNDING) >> FPC_DECIMAL_ROUNDING_SHIFT);
}

/* The methods that binary and hexadecimal instructions name by 1 and 4 to 7. */
enum rounding basic_rounding(struct cpu *cpu, unsigned modifier);

/* Before results are stored: takes a trap for an invalid operation or a division by zero. */
void ieee_suppress_if_trapped(struct cpu *cpu, const struct ieee *ieee);

/* Sets flags, and returns the data-exception code of a trap, or zero. */
uint8_t ieee_record(struct cpu *cpu, const struct ieee *ieee);

/* Ends an operation whose result goes to a floating-point register. A `cc` below zero leaves the condition code alone.
 */
enum { KEEP_CC = -1 };
void ieee_deliver(struct cpu *cpu, const struct ieee *ieee, uint32_t r, enum float_size size, uint128 bits, int cc);

/* Ends a comparison. One that signals finds any NaN invalid. */
void ieee_deliver_order(struct cpu *cpu, struct ieee *ieee, enum float_order order, bool signals);

/* The fixed-point side of a conversion. */
enum integer_type { SIGNED_32, SIGNED_64, UNSIGNED_32, UNSIGNED_64 };

struct integer {
    uint128 magnitude;
    bool negative;
};

struct integer integer_in_register(const struct cpu *cpu, uint32_t r, enum integer_type type);

/* Replaces a value that is out of range by the nearest limit, and says whether it did. */
bool integer_saturate(struct integer *value, enum integer_type type);
void set_integer_register(struct cpu *cpu, uint32_t r, enum integer_type type, struct integer value);

/* Ends a conversion to fixed point of a source whose condition code is `cc`. `rounded` is ignored for a NaN. */
void ieee_deliver_integer(struct cpu *cpu, const struct insn *insn, struct ieee *ieee, enum integer_type type,
                          struct integer rounded, uint8_t cc);

/* Applies the control for inexact results in M4. */
void ieee_heed_inexact_control(const struct cpu *cpu, const struct insn *insn, struct ieee *ieee);

/* The condition code of TEST DATA CLASS and TEST DATA GROUP. Classes count from the left, each with two signs. */
static inline uint8_t class_selected(const struct cpu *cpu, const struct insn *insn, unsigned class, bool negative)
{
    return indexed_address(cpu, insn) >> (11 - 2 * class - negative) & 1;
}
