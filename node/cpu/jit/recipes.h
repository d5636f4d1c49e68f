/* How an instruction becomes operations: most are one operation on named operands. */
#pragma once

#include "node/cpu/jit/lower.h"

enum source {
    FROM_NOWHERE,
    FROM_R1,
    FROM_R2,
    FROM_R3,
    FROM_ZERO,
    FROM_I2,
    FROM_I8,
    FROM_I16,
    FROM_INDEXED, /* storage, by each way of addressing it */
    FROM_BASED,
    FROM_FIRST,
    FROM_SECOND,
    FROM_RELATIVE,
    FROM_INDEXED_ADDRESS,
    FROM_BASED_ADDRESS,
    FROM_RELATIVE_ADDRESS,
    FROM_R2_ADDRESS,
    FROM_AMOUNT,
    FROM_F1,
    FROM_F2,
    FROM_A2,
};

struct operand {
    enum source source;
    uint8_t size;
    bool is_signed, reversed;
};

/* A width that is that of an address. */
enum { BY_MODE = 0 };

struct recipe {
    insn_handler *run; /* names the row */
    /* Optional. Adjusts the operation that the other fields describe, or adds more. False leaves the instruction to
     * its C function. */
    bool (*finish)(struct lowering *lowering, struct op *op, const struct recipe *recipe);
    enum op_kind kind;
    uint8_t width;
    enum cc_rule cc;
    struct operand to, a, b;
    enum combination combination;
    uint8_t shift; /* of the field that an immediate operand goes with */
};

extern const struct recipe recipe_table[];
extern const size_t recipe_count;

#define FINISHER(name)                                                                                  \
    bool name(struct lowering *lowering __attribute__((unused)), struct op *op __attribute__((unused)), \
              const struct recipe *recipe __attribute__((unused)))

/* special.c */
typedef bool finisher(struct lowering *lowering, struct op *op, const struct recipe *recipe);
finisher in_field, shifted_constant, address_bits, rotated_range, rotated_test, tested_field, under_mask, selected,
    into_pair, register_range, copied, cleared, compared_fields, updated, ignored, binary_float, executed;

/* branches.c */
finisher on_condition, linking, saving, on_count, on_index_high, on_index_low, on_comparison;

struct value value_of(const struct lowering *lowering, struct operand operand);

static inline struct value general_register(uint32_t r, uint32_t size)
{
    return (struct value){.kind = GENERAL_REGISTER, .size = (uint16_t)size, .r = (uint8_t)r};
}
