/* From one guest instruction to operations. */
#pragma once

#include "node/cpu/jit/ir.h"
#include "node/cpu/table.h"

struct lowering {
    const struct cpu *cpu; /* its registers predict where based branches go */
    const struct mode *mode;
    const struct instruction *row; /* null if the table has none */
    struct insn insn;
    uint64_t address;
    uint8_t length;
    uint32_t count;
    struct op ops[OPS_IN_INSTRUCTION_MOST];
};

/* How each row of the table is lowered, by the row's index. Release with free(). */
struct recipe;
const struct recipe **index_recipes(void);

/* Appends the instruction's operations. */
void lower(struct lowering *lowering, const struct recipe *const *recipes);

/* As lower, for an instruction that the guest keeps changing, which is at `host` and was decoded from `bytes`. */
void lower_patched(struct lowering *lowering, const struct recipe *const *recipes, const uint8_t *host,
                   const uint8_t *bytes);

struct op *add_op(struct lowering *lowering, enum op_kind kind);

/* Appends a guard that the halfword at `host` still has these bits of what was `seen`. */
void guard_halfword(struct lowering *lowering, const uint8_t *host, const uint8_t *seen, uint16_t bits);

static inline struct value constant(int64_t number)
{
    return (struct value){.kind = CONSTANT, .size = 8, .number = number};
}
