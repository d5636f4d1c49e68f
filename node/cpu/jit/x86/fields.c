/* Operations on several registers, on fields, and on floating-point numbers. */
#include "node/cpu/jit/x86/emitter.h"

enum { XMM0, XMM1 };

void emit_register_range(struct emitter *e)
{
    const struct op *op = e->op;
    const bool loads = op->kind == OP_LOAD_MULTIPLE;
    const struct value each = {.kind = MEMORY, .size = op->width};
    reach_memory(e, loads ? &op->b : &op->to, !loads);
    for (uint32_t i = 0; i < op->count; i++) {
        const uint32_t r = ((loads ? op->to.r : op->b.r) + i) % 16;
        const struct place slot = at(RAX, (int64_t)i * op->width);
        if (loads) {
            const enum reg result = result_register(e, r, RDX);
            load_guest_bytes(e, op->width, result, slot, &each);
            set_register(e, r, result);
        } else {
            x86_load(e->code, op->width, RDX, register_place(e, r));
            store_guest_bytes(e, slot, RDX, &each);
        }
    }
    for (uint32_t i = 0; loads && i < op->count; i++)
        check_bases(e, op->cached_after & KNOWN_BASE((op->to.r + i) % 16), TO_NEXT_INSTRUCTION);
}

/* Leaves the target in RAX and the source in RDX. */
static void reach_separate_fields(struct emitter *e)
{
    const int64_t length = e->op->to.size;
    reach_memory(e, &e->op->b, false);
    x86_store(e->code, 8, at(RSP, 0), RAX);
    reach_memory(e, &e->op->to, true);
    x86_load(e->code, 8, RDX, at(RSP, 0));
    x86_op(e->code, 8, X86_LEA, RCX, at(RAX, length - 1));
    x86_alu(e->code, 8, ALU_SUB, RCX, in(RDX));
    x86_alu_constant(e->code, 8, ALU_CMP, in(RCX), 2 * length - 1, NO_REG);
    miss_if(e, ON_BELOW);
    /* Other CPUs must see each doubleword stored whole. */
    if (e->region->mode.interlocking && length > 8) {
        x86_test_constant(e->code, 1, in(RAX), 7, NO_REG);
        miss_if(e, ON_NOT_ZERO);
    }
}

/* In the widest steps that fit, of which the last overlaps the one before. */
void emit_field(struct emitter *e)
{
    const struct op *op = e->op;
    const uint32_t length = op->to.size, step = length >= 16 ? 16 : 1U << (31 - __builtin_clz(length));
    if (op->kind == OP_COPY) {
        reach_separate_fields(e);
    } else {
        reach_memory(e, &op->to, true);
        x86_op(e->code, 4, X86_XOR_XMM, XMM0, in(XMM0 + RAX));
        x86_alu(e->code, 4, ALU_XOR, RCX, in(RCX));
    }
    for (uint32_t done = 0; done < length; done += step) {
        const uint32_t offset = done + step > length ? length - step : done;
        if (op->kind == OP_COPY && step == 16)
            x86_op(e->code, 4, X86_LOAD_XMM, XMM0, at(RDX, offset));
        else if (op->kind == OP_COPY)
            x86_extend(e->code, 8, RCX, at(RDX, offset), step, false);
        if (step == 16)
            x86_op(e->code, 4, X86_STORE_XMM, XMM0, at(RAX, offset));
        else
            x86_store(e->code, step, at(RAX, offset), RCX);
    }
    set_condition_code(e);
}

/* The host rounds to nearest and only the inexact flag could come of an ordinary result: misses unless the FPC asks for
 * that rounding, enables no trap, and has that flag on already. */
static void require_plain_control(struct emitter *e)
{
    enum { INEXACT_FLAG = 0x00080000, ROUNDING = 7 };
    x86_load(e->code, 4, RCX, FIELD(fpc));
    x86_alu_constant(e->code, 4, ALU_AND, in(RCX), INT64_C(0xF8000000) | INEXACT_FLAG | ROUNDING, NO_REG);
    x86_alu_constant(e->code, 4, ALU_CMP, in(RCX), INEXACT_FLAG, NO_REG);
    miss_if(e, ON_NOT_ZERO);
}

/* Misses unless RAX is a normal number, and not so small that it may have been rounded up from a tiny one. */
static void require_ordinary_result(struct emitter *e, bool allow_zero)
{
    enum { EXPONENT_SHIFT = 53, LEAST = 2, MOST = 0x7FE };
    size_t zero = 0;
    if (allow_zero) {
        x86_test(e->code, 8, RAX, RAX);
        zero = x86_jump(e->code, ON_ZERO);
    }
    x86_op(e->code, 8, X86_LEA, RCX, indexed(at(RAX, 0), RAX, 0));
    x86_shift(e->code, 8, SHIFT_SHR, RCX, EXPONENT_SHIFT);
    x86_alu_constant(e->code, 4, ALU_SUB, in(RCX), LEAST, NO_REG);
    x86_alu_constant(e->code, 4, ALU_CMP, in(RCX), MOST - LEAST, NO_REG);
    miss_if(e, ON_ABOVE);
    if (allow_zero)
        x86_land(e->code, zero);
}

void emit_float(struct emitter *e)
{
    static const enum opcode opcodes[] = {X86_ADD_DOUBLE, X86_SUBTRACT_DOUBLE, X86_MULTIPLY_DOUBLE, X86_DIVIDE_DOUBLE,
                                          X86_COMPARE_DOUBLE};
    const struct op *op = e->op;
    const struct place first = place_value(e, 8, &op->a, NO_REG);
    x86_op(e->code, 8, X86_TO_XMM, XMM1, place_value(e, 8, &op->b, RDX));
    x86_op(e->code, 8, X86_TO_XMM, XMM0, first);
    x86_op(e->code, 4, opcodes[op->kind - OP_FLOAT_ADD], XMM0, in(XMM1 + RAX));
    if (op->kind == OP_FLOAT_COMPARE) {
        miss_if(e, ON_PARITY);
    } else {
        require_plain_control(e);
        x86_op(e->code, 8, X86_FROM_XMM, XMM0, in(RAX));
        require_ordinary_result(e, op->kind <= OP_FLOAT_SUBTRACT); /* a sum of zero is exact */
        x86_op(e->code, 8, X86_FROM_XMM, XMM0, first);
        if (needs_flags(op))
            x86_test(e->code, 8, RAX, RAX);
    }
    set_condition_code(e);
}
