/* Instructions whose operation depends on their fields. */
#include <stdlib.h>

#include "node/cpu/executor.h"
#include "node/cpu/instructions/general/operands.h"
#include "node/cpu/jit/recipes.h"
#include "node/cpu/rows/branch.h"

static uint64_t ones(uint32_t bytes)
{
    return UINT64_MAX >> (64 - 8 * bytes);
}

/* An operation that leaves the left half alone need not have it at hand. */
static bool narrow_if_possible(struct op *op)
{
    if (op->bits <= UINT32_MAX && op->combination != BITS_ALONE && op->cc != CC_SIGNED)
        op->width = op->to.size = op->a.size = 4;
    if (op->b.kind == GENERAL_REGISTER && rotate_left64(op->bits, -op->count) <= UINT32_MAX)
        op->b.size = 4;
    return true;
}

FINISHER(shifted_constant)
{
    op->b.number = (int64_t)((uint64_t)op->b.number << recipe->shift);
    return true;
}

FINISHER(in_field)
{
    op->bits = ones(recipe->b.size) << recipe->shift;
    return (op->b.kind != CONSTANT || shifted_constant(lowering, op, recipe)) && narrow_if_possible(op);
}

FINISHER(address_bits)
{
    op->bits = 0x7FFFFFFF;
    return true;
}

static bool take_range(const struct lowering *lowering, struct op *op)
{
    op->bits = bit_range(lowering->insn.rotate.i3, lowering->insn.rotate.i4);
    op->count = lowering->insn.rotate.i5 % 64;
    return narrow_if_possible(op);
}

FINISHER(rotated_range)
{
    op->combination = lowering->insn.rotate.i4 & 0x80 ? BITS_ALONE : BITS_INSERTED;
    if (op->combination == BITS_ALONE)
        op->a.kind = NO_VALUE;
    return take_range(lowering, op);
}

FINISHER(rotated_test)
{
    return !(lowering->insn.rotate.i3 & 0x80) && take_range(lowering, op);
}

FINISHER(tested_field)
{
    op->bits = (uint64_t)op->b.number << recipe->shift;
    return true;
}

/* Only masks that select the rightmost bytes. */
FINISHER(under_mask)
{
    const uint32_t mask = lowering->insn.m3, size = (uint32_t)__builtin_popcount(mask);
    if (!mask || (mask & (mask + 1)))
        return false;
    (op->kind == OP_MOVE ? &op->to : &op->b)->size = (uint16_t)size;
    if (op->kind == OP_COMPARE)
        op->a.size = (uint16_t)size;
    if (op->kind == OP_BITS && size == 4) {
        op->kind = OP_MOVE;
        op->a.kind = NO_VALUE;
    }
    op->bits = ones(size);
    op->combination = BITS_INSERTED;
    return true;
}

FINISHER(selected)
{
    op->condition = IF_CC_IN_MASK;
    op->mask = lowering->insn.m3;
    return true;
}

FINISHER(into_pair)
{
    op->a = general_register(lowering->insn.r1 | 1U, op->width);
    op->a.is_signed = op->b.is_signed;
    op->count = 2;
    return lowering->insn.r1 % 2 == 0;
}

FINISHER(register_range)
{
    op->count = (uint8_t)register_count(&lowering->insn);
    (op->kind == OP_LOAD_MULTIPLE ? &op->b : &op->to)->size *= op->count;
    return true;
}

static int64_t field_length(const struct lowering *lowering)
{
    return lowering->insn.l1 + 1;
}

FINISHER(copied)
{
    op->to.size = op->b.size = (uint16_t)field_length(lowering);
    if (lowering->mode->interlocking && op->to.size > 8 && op->to.number % 8)
        return false; /* it would probably miss */
    return op->to.r != op->b.r || llabs(op->to.number - op->b.number) >= field_length(lowering);
}

FINISHER(cleared)
{
    const bool with_itself = op->to.r == op->b.r && op->to.number == op->b.number;
    op->to.size = (uint16_t)field_length(lowering);
    op->b.kind = NO_VALUE;
    return with_itself;
}

FINISHER(compared_fields)
{
    op->a.size = op->b.size = (uint16_t)field_length(lowering);
    return op->a.size <= 4 || op->a.size == 8;
}

FINISHER(updated)
{
    return !lowering->mode->interlocking;
}

FINISHER(ignored)
{
    lowering->count--;
    return true;
}

FINISHER(binary_float)
{
    return lowering->mode->all_fprs;
}

/* An instruction that ends a block may pause the CPUs, and the translation that called this may be gone by then. */
static void execute(struct cpu *cpu, const struct insn *insn, uint64_t target)
{
    if (!run_target(cpu, target, insn->r1 ? (uint8_t)cpu->gr[insn->r1] : 0))
        executor_abandon(cpu);
}

static void execute_indexed(struct cpu *cpu, const struct insn *insn, int32_t budget)
{
    (void)budget;
    cpu->current = (uintptr_t)insn + LENGTH_OF_EX;
    execute(cpu, insn, indexed_address(cpu, insn));
}

static void execute_relative(struct cpu *cpu, const struct insn *insn, int32_t budget)
{
    (void)budget;
    cpu->current = (uintptr_t)insn + LENGTH_OF_EXRL;
    execute(cpu, insn, relative_address(cpu, insn));
}

/* EXECUTE ends a block only if its target does. */
FINISHER(executed)
{
    op->insn = lowering->insn;
    op->insn.run = recipe->run == run_EX ? execute_indexed : execute_relative;
    return true;
}
