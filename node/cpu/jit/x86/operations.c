/* Moves, arithmetic, logic and comparisons. */
#include "node/cpu/jit/x86/emitter.h"

static void emit_store(struct emitter *e)
{
    const struct op *op = e->op;
    reach_memory(e, &op->to, true);
    if (op->b.kind == CONSTANT) {
        const uint64_t swapped = __builtin_bswap64((uint64_t)op->b.number) >> (64 - 8 * op->to.size);
        x86_store_constant(e->code, op->to.size, at(RAX, 0), (int64_t)swapped, RDX);
    } else {
        load_value(e, op->width, RDX, &op->b);
        store_guest_bytes(e, at(RAX, 0), RDX, &op->to);
    }
}

/* The flags are already the result's, or else `test` makes them so. */
static void finish(struct emitter *e, enum reg result, bool test)
{
    if (test && needs_flags(e->op))
        x86_test(e->code, e->op->width, result, result);
    set_register(e, e->op->to.r, result);
    set_condition_code(e);
}

static void emit_move(struct emitter *e)
{
    const struct op *op = e->op;
    const enum reg result = op->to.kind == GENERAL_REGISTER ? result_register(e, op->to.r, RDX) : RDX;
    load_value(e, op->width, result, &op->b);
    if (op->to.kind == CPU_FIELD)
        x86_store(e->code, op->to.size, at(RBP, op->to.number - CPU_BIAS), result);
    else
        finish(e, result, true);
}

static enum alu alu_of(enum op_kind kind)
{
    static const enum alu alus[] = {[OP_ADD] = ALU_ADD,
                                    [OP_SUBTRACT] = ALU_SUB,
                                    [OP_ADD_WITH_CARRY] = ALU_ADC,
                                    [OP_SUBTRACT_WITH_BORROW] = ALU_SBB,
                                    [OP_AND] = ALU_AND,
                                    [OP_OR] = ALU_OR,
                                    [OP_XOR] = ALU_XOR,
                                    [OP_COMPARE] = ALU_CMP};
    return alus[kind];
}

static bool is_small_constant(const struct op *op)
{
    return op->b.kind == CONSTANT && (op->width == 4 || fits_32(op->b.number));
}

static void emit_update(struct emitter *e)
{
    const struct op *op = e->op;
    reach_memory(e, &op->to, true);
    if (op->to.size == 1) {
        if (e->region->mode.interlocking)
            x86_byte(e->code, BYTE_LOCK);
        x86_alu_constant(e->code, 1, alu_of(op->kind), at(RAX, 0), op->b.number, NO_REG);
    } else {
        load_guest_bytes(e, op->width, RDX, at(RAX, 0), &op->to);
        x86_alu_constant(e->code, op->width, alu_of(op->kind), in(RDX), op->b.number, NO_REG);
        if (traps_overflow(e->region, op))
            miss_if(e, ON_OVERFLOW);
        store_guest_bytes(e, at(RAX, 0), RDX, &op->to);
    }
    set_condition_code(e);
}

/* Puts `a` where the result will be, unless that is where `b` is. */
static enum reg start_with_a(struct emitter *e, struct place b)
{
    const struct op *op = e->op;
    const bool in_place = op->a.kind == GENERAL_REGISTER && op->a.r == op->to.r;
    enum reg result = result_register(e, op->to.r, RAX);
    if (traps_overflow(e->region, op) || (!in_place && !b.in_memory && b.reg == result))
        result = RAX;
    if (!in_place || result == RAX || op->a.size < op->width)
        load_value(e, op->width, result, &op->a);
    return result;
}

static void emit_arithmetic(struct emitter *e)
{
    const struct op *op = e->op;
    const struct place b = is_small_constant(op) ? in(NO_REG) : place_value(e, op->width, &op->b, RDX);
    const enum reg result = start_with_a(e, b);
    if (op->kind == OP_ADD_WITH_CARRY || op->kind == OP_SUBTRACT_WITH_BORROW)
        x86_alu_constant(e->code, 1, ALU_CMP, FIELD(cc), 2, NO_REG);
    if (op->kind == OP_ADD_WITH_CARRY)
        x86_byte(e->code, BYTE_COMPLEMENT_CARRY);

    if (op->kind == OP_MULTIPLY && is_small_constant(op)) {
        x86_op(e->code, op->width, X86_IMUL_CONSTANT, result, in(result));
        x86_number(e->code, 4, op->b.number);
    } else if (op->kind == OP_MULTIPLY) {
        x86_op(e->code, op->width, X86_IMUL, result, b);
    } else if (is_small_constant(op)) {
        x86_alu_constant(e->code, op->width, alu_of(op->kind), in(result), op->b.number, NO_REG);
    } else {
        x86_alu(e->code, op->width, alu_of(op->kind), result, b);
    }
    if (traps_overflow(e->region, op))
        miss_if(e, ON_OVERFLOW);
    finish(e, result, false);
}

static void emit_wide_product(struct emitter *e)
{
    const struct op *op = e->op;
    const struct place b = place_value(e, 8, &op->b, RDX);
    load_value(e, 8, RAX, &op->a);
    if (op->width == 8) {
        x86_op(e->code, 8, X86_UNARY, UNARY_MULTIPLY, b);
    } else {
        x86_op(e->code, 8, X86_IMUL, RAX, b);
        x86_load(e->code, 8, RDX, in(RAX));
        x86_shift(e->code, 8, SHIFT_SHR, RDX, 32);
        x86_load(e->code, 4, RAX, in(RAX));
    }
    set_register(e, op->to.r, RDX);
    set_register(e, op->to.r + 1U, RAX);
}

static void emit_shift(struct emitter *e)
{
    const struct op *op = e->op;
    const enum shift shift = op->kind == OP_ROTATE       ? SHIFT_ROL
                             : op->kind == OP_SHIFT_LEFT ? SHIFT_SHL
                             : op->a.is_signed           ? SHIFT_SAR
                                                         : SHIFT_SHR;
    const int32_t count = op->b.kind == CONSTANT ? (int32_t)op->b.number : -1;
    /* The host would take the count of a word modulo 32. */
    const uint32_t width = op->kind != OP_ROTATE && (count < 0 || count >= 32) ? 8 : op->width;
    const enum reg result = result_register(e, op->to.r, RAX);
    if (count < 0)
        load_value(e, 4, RCX, &op->b);
    load_value(e, width, result, &op->a);
    x86_shift(e->code, width, shift, result, count);
    if (width != op->width)
        x86_load(e->code, 4, result, in(result));
    finish(e, result, true);
}

static void combine_constant(struct emitter *e, enum reg result)
{
    const struct op *op = e->op;
    const int64_t bits = (int64_t)op->bits, chosen = op->b.number & bits;
    if (op->combination == BITS_INSERTED || op->combination == BITS_AND)
        x86_alu_constant(e->code, op->width, ALU_AND, in(result), chosen | ~bits, RCX);
    if (op->combination != BITS_AND)
        x86_alu_constant(e->code, op->width, op->combination == BITS_XOR ? ALU_XOR : ALU_OR, in(result), chosen, RCX);
}

static void rotate_and_mask(struct emitter *e, enum reg to)
{
    const struct op *op = e->op;
    load_value(e, 8, to, &op->b);
    /* The common cases are plain shifts. */
    if (op->combination != BITS_AND && op->bits == UINT64_MAX << op->count) {
        x86_shift(e->code, 8, SHIFT_SHL, to, op->count);
    } else if (op->combination != BITS_AND && op->count && op->bits == UINT64_MAX >> (64 - op->count)) {
        x86_shift(e->code, 8, SHIFT_SHR, to, 64 - op->count);
    } else {
        x86_shift(e->code, 8, SHIFT_ROL, to, op->count);
        if (op->combination == BITS_AND)
            x86_alu_constant(e->code, 8, ALU_OR, in(to), (int64_t)~op->bits, RCX);
        else
            x86_alu_constant(e->code, op->bits <= UINT32_MAX ? 4 : 8, ALU_AND, in(to), (int64_t)op->bits, RCX);
    }
}

static void emit_bits(struct emitter *e)
{
    const struct op *op = e->op;
    if (op->combination == BITS_ALONE) {
        const enum reg result = result_register(e, op->to.r, RDX);
        rotate_and_mask(e, result);
        finish(e, result, true);
        return;
    }
    if (op->b.kind != CONSTANT)
        rotate_and_mask(e, RDX);
    const enum reg result = start_with_a(e, in(RDX));
    if (op->b.kind == CONSTANT) {
        combine_constant(e, result);
    } else {
        if (op->combination == BITS_INSERTED)
            x86_alu_constant(e->code, op->width, ALU_AND, in(result), (int64_t)~op->bits, RCX);
        x86_alu(e->code, op->width,
                op->combination == BITS_AND   ? ALU_AND
                : op->combination == BITS_XOR ? ALU_XOR
                                              : ALU_OR,
                result, in(RDX));
    }
    if (needs_flags(op) && op->cc == CC_ZERO_OR_NOT) {
        x86_test_constant(e->code, op->width, in(result), (int64_t)op->bits, RCX);
    } else if (needs_flags(op) && op->b.kind == MEMORY) {
        x86_shift(e->code, 4, SHIFT_SHL, RDX, 32 - 8 * op->b.size);
        x86_test(e->code, 4, RDX, RDX);
    }
    finish(e, result, op->cc == CC_SIGNED && op->b.kind != MEMORY);
}

static void emit_compare(struct emitter *e)
{
    const struct op *op = e->op;
    if (op->a.kind == MEMORY && op->a.size == 1 && op->b.kind == CONSTANT) {
        reach_memory(e, &op->a, false);
        x86_alu_constant(e->code, 1, ALU_CMP, at(RAX, 0), op->b.number, NO_REG);
    } else if (op->b.kind == CONSTANT) {
        x86_alu_constant(e->code, op->width, ALU_CMP, place_value(e, op->width, &op->a, RDX), op->b.number, RCX);
    } else if (op->a.kind == MEMORY) {
        load_value(e, 8, RDX, &op->b);
        x86_store(e->code, 8, at(RSP, 0), RDX);
        load_value(e, 8, RDX, &op->a);
        x86_alu(e->code, 8, ALU_CMP, RDX, at(RSP, 0));
    } else {
        const struct place b = place_value(e, op->width, &op->b, RDX), a = place_value(e, op->width, &op->a, RAX);
        if (a.in_memory)
            x86_load(e->code, op->width, RAX, a);
        x86_alu(e->code, op->width, ALU_CMP, a.in_memory ? RAX : a.reg, b);
    }
    set_condition_code(e);
}

/* From the selected bits in RDX. */
static void store_mixed_code(struct emitter *e)
{
    const struct op *op = e->op;
    /* 1 if any is one; 1 more if that includes the leftmost, or for a byte all; and the rest if all are. */
    x86_op(e->code, 1, X86_SET + ON_NOT_ZERO, 0, in(RAX));
    x86_constant(e->code, RCX, (int64_t)op->bits);
    x86_alu(e->code, 8, ALU_CMP, RDX, in(RCX));
    x86_alu_constant(e->code, 1, ALU_SBB, in(RAX), -1, NO_REG);
    x86_constant(e->code, RCX, (int64_t)(op->cc == CC_TEST_BYTE ? op->bits : BIT(__builtin_clzll(op->bits))));
    x86_alu(e->code, 8, ALU_CMP, RDX, in(RCX));
    x86_alu_constant(e->code, 1, ALU_SBB, in(RAX), -1, NO_REG);
    x86_store(e->code, 1, FIELD(cc), RAX);
    x86_test(e->code, 8, RDX, RDX);
}

static void emit_test(struct emitter *e)
{
    const struct op *op = e->op;
    const struct place a = place_value(e, op->width, &op->a, RDX);
    if (cc_is_seen(op) && (op->bits & (op->bits - 1))) {
        x86_load(e->code, op->width, RDX, a);
        x86_alu_constant(e->code, op->width, ALU_AND, in(RDX), (int64_t)op->bits, RCX);
        store_mixed_code(e);
        return;
    }
    x86_test_constant(e->code, op->width, a, (int64_t)op->bits, RCX);
    if (cc_is_seen(op)) {
        x86_op(e->code, 1, X86_SET + ON_NOT_ZERO, 0, in(RCX));
        x86_op(e->code, 4, X86_LEA, RCX, indexed(at(RCX, 0), RCX, 1));
        x86_store(e->code, 1, FIELD(cc), RCX);
    }
}

static void emit_select(struct emitter *e)
{
    const struct op *op = e->op;
    const enum flag_test test = op->condition <= ALWAYS ? ON_ANY : test_condition(e);
    const struct place b = register_place(e, op->b.r);
    const enum reg result = start_with_a(e, b);
    if (op->condition == ALWAYS)
        x86_load(e->code, op->width, result, b);
    else if (op->condition != NEVER)
        x86_op(e->code, op->width, X86_CMOV + test, result, b);
    set_register(e, op->to.r, result);
}

static void emit_link(struct emitter *e)
{
    x86_extend(e->code, 4, RAX, FIELD(cc), 1, false);
    x86_extend(e->code, 4, RDX, at(RBP, FIELD(psw.mask).offset + PSW_PROGRAM_MASK_SHIFT / 8), 1, false);
    x86_alu_constant(e->code, 4, ALU_AND, in(RDX), 15, NO_REG);
    x86_shift(e->code, 4, SHIFT_SHL, RAX, 4);
    x86_alu(e->code, 4, ALU_OR, RAX, in(RDX));
    x86_shift(e->code, 4, SHIFT_SHL, RAX, 24);
    x86_alu_constant(e->code, 4, ALU_OR, in(RAX), e->op->b.number, NO_REG);
    set_register(e, e->op->to.r, RAX);
}

void emit_operation(struct emitter *e)
{
    const struct op *op = e->op;
    switch (op->kind) {
    case OP_NOTHING:
        break;
    case OP_MOVE:
        (op->to.kind == MEMORY ? emit_store : emit_move)(e);
        break;
    case OP_MULTIPLY_WIDE:
        emit_wide_product(e);
        break;
    case OP_SHIFT_LEFT:
    case OP_SHIFT_RIGHT:
    case OP_ROTATE:
        emit_shift(e);
        break;
    case OP_BITS:
        emit_bits(e);
        break;
    case OP_COMPARE:
        emit_compare(e);
        break;
    case OP_TEST:
        emit_test(e);
        break;
    case OP_SELECT:
        emit_select(e);
        break;
    case OP_LINK:
        emit_link(e);
        break;
    case OP_LOAD_MULTIPLE:
    case OP_STORE_MULTIPLE:
        emit_register_range(e);
        break;
    case OP_COPY:
    case OP_CLEAR:
        emit_field(e);
        break;
    case OP_FLOAT_ADD:
    case OP_FLOAT_SUBTRACT:
    case OP_FLOAT_MULTIPLY:
    case OP_FLOAT_DIVIDE:
    case OP_FLOAT_COMPARE:
        emit_float(e);
        break;
    default:
        (op->to.kind == MEMORY ? emit_update : emit_arithmetic)(e);
    }
}

bool host_keeps_flags(const struct region *region, const struct op *op)
{
    if (op->kind == OP_BRANCH || op->kind == OP_SELECT)
        return op->condition != IF_CC_IN_MASK && op->condition != IF_CC_IN_STORED_MASK;
    const bool masks_address = op->b.kind == ADDRESS && region->mode.address_mask != UINT64_MAX;
    return op->kind == OP_NOTHING ||
           (op->kind == OP_MOVE && op->to.kind != MEMORY && op->b.kind != MEMORY && !masks_address);
}
