/* A region's layout: its entries, branches, calls and ways out. */
#include "node/cpu/jit/pages.h"
#include "node/cpu/jit/x86/emitter.h"

static const enum reg saved_registers[] = {RBX, RBP, R12, R13, R14, R15};
enum { SAVED_REGISTERS = sizeof saved_registers / sizeof *saved_registers };

/* Either way out takes the guest's address in RAX. */
static const uint8_t *emit_way_out(struct host_code *code, enum departure departure)
{
    const uint8_t *start = x86_here(code);
    x86_store(code, 8, FIELD(psw.address), RAX);
    x86_store(code, 4, FIELD(budget_left), BUDGET);
    x86_constant(code, RAX, departure);
    x86_stack(code, BYTE_POP, RCX);
    for (uint32_t i = SAVED_REGISTERS; i--;)
        x86_stack(code, BYTE_POP, saved_registers[i]);
    x86_byte(code, BYTE_RETURN);
    return start;
}

struct gates host_emit_gates(struct host_code *code)
{
    struct gates gates = {.enter = (enum departure(*)(struct cpu *, const void *))(uintptr_t)x86_here(code)};
    for (uint32_t i = 0; i < SAVED_REGISTERS; i++)
        x86_stack(code, BYTE_PUSH, saved_registers[i]);
    x86_stack(code, BYTE_PUSH, RAX); /* the scratch doubleword, which also aligns the stack */
    x86_op(code, 8, X86_LEA, RBP, at(RDI, CPU_BIAS));
    x86_load(code, 4, BUDGET, FIELD(budget_left));
    x86_op(code, 4, X86_INDIRECT, INDIRECT_JUMP, in(RSI));
    gates.arrived = emit_way_out(code, ARRIVED);
    gates.missed = emit_way_out(code, MISSED);
    gates.plain_return = x86_here(code) - 1;
    return gates;
}

enum flag_test test_condition(struct emitter *e)
{
    static const enum flag_test tests[] = {
        [IF_ZERO] = ON_ZERO,         [IF_NOT_ZERO] = ON_NOT_ZERO,
        [IF_LESS] = ON_LESS,         [IF_NOT_LESS] = ON_NOT_LESS,
        [IF_GREATER] = ON_GREATER,   [IF_NOT_GREATER] = ON_NOT_GREATER,
        [IF_BELOW] = ON_BELOW,       [IF_NOT_BELOW] = ON_NOT_BELOW,
        [IF_ABOVE] = ON_ABOVE,       [IF_NOT_ABOVE] = ON_NOT_ABOVE,
        [IF_CARRY] = ON_BELOW,       [IF_NO_CARRY] = ON_NOT_BELOW,
        [IF_OVERFLOW] = ON_OVERFLOW, [IF_NO_OVERFLOW] = ON_NO_OVERFLOW,
    };
    const struct op *op = e->op;
    if (op->condition >= IF_ZERO)
        return tests[op->condition];
    const int ones = __builtin_popcount(op->mask);
    if (op->condition == IF_CC_IN_MASK && ones % 2) {
        x86_alu_constant(e->code, 1, ALU_CMP, FIELD(cc), 3 - __builtin_ctz(ones == 1 ? op->mask : ~op->mask), NO_REG);
        return ones == 1 ? ON_ZERO : ON_NOT_ZERO;
    }
    x86_constant(e->code, RDX, op->condition == IF_CC_IN_MASK ? op->mask << 4 : (int64_t)(uintptr_t)op->pointer);
    if (op->condition == IF_CC_IN_STORED_MASK)
        x86_extend(e->code, 4, RDX, at(RDX, 0), 1, false);
    x86_extend(e->code, 4, RCX, FIELD(cc), 1, false);
    x86_shift(e->code, 4, SHIFT_SHL, RDX, -1);
    x86_test(e->code, 1, RDX, RDX);
    return ON_SIGN;
}

static struct place code_tlb_field(uint64_t address, size_t field)
{
    return at(RBP, FIELD(tlb.code).offset +
                       (int64_t)(address / BLOCK_SIZE % CODE_TLB_ENTRIES * sizeof(struct code_tlb_entry) + field));
}

/* RDX has a block's address; adds the context, and compares it with a tag of the code TLB. */
static void compare_code_tag(struct emitter *e, struct place tag)
{
    x86_alu(e->code, 2, ALU_OR, RDX, FIELD(context[SPACE_INSTRUCTION]));
    x86_alu(e->code, 8, ALU_CMP, RDX, tag);
}

/* Instructions are counted where a loop closes or the region is left, by their distance in storage. */
static void charge(struct emitter *e)
{
    const struct op *op = e->op, *from = op;
    if (op->target != NO_OP && op->target <= op - e->region->ops)
        from = &e->region->ops[op->target];
    else
        while (from > e->region->ops && falls_through(from - 1) &&
               !(from[-1].target != NO_OP && from[-1].target < from - e->region->ops))
            from--;
    x86_alu_constant(e->code, 4, ALU_SUB, in(BUDGET), op->instruction - from->instruction + 1, NO_REG);
}

/* Goes to the guest address in RAX through the code TLB. */
static void emit_look_up(struct emitter *e)
{
    enum { ENTRY_SHIFT = 5 };
    _Static_assert(sizeof(struct code_tlb_entry) == 1 << ENTRY_SHIFT, "the index is scaled by a shift");
    charge(e);
    x86_jump_to(e->code, ON_NOT_GREATER, e->gates->arrived);
    x86_test_constant(e->code, 1, in(RAX), 1, NO_REG);
    x86_jump_to(e->code, ON_NOT_ZERO, e->gates->arrived);
    x86_load(e->code, 4, RCX, in(RAX));
    x86_load(e->code, 8, RDX, in(RAX));
    x86_shift(e->code, 4, SHIFT_SHR, RCX, FRAME_SHIFT - ENTRY_SHIFT);
    x86_alu_constant(e->code, 8, ALU_AND, in(RDX), -BLOCK_SIZE, NO_REG);
    x86_alu_constant(e->code, 4, ALU_AND, in(RCX), (CODE_TLB_ENTRIES - 1) << ENTRY_SHIFT, NO_REG);
    if (e->region->mode.tag)
        x86_alu_constant(e->code, 8, ALU_XOR, in(RDX), e->region->mode.tag, NO_REG);
    compare_code_tag(e, indexed(FIELD(tlb.code[0].native_tag), RCX, 0));
    x86_jump_to(e->code, ON_NOT_ZERO, e->gates->arrived);
    x86_load(e->code, 8, RDX, indexed(FIELD(tlb.code[0].natives), RCX, 0));
    x86_load(e->code, 4, RCX, in(RAX));
    x86_alu_constant(e->code, 4, ALU_AND, in(RCX), BLOCK_SIZE - 1, NO_REG);
    x86_op(e->code, 4, X86_INDIRECT, INDIRECT_JUMP, indexed(at(RDX, offsetof(struct native_page, entries)), RCX, 2));
}

static void emit_known_exit(struct emitter *e)
{
    const struct op *op = e->op;
    x86_constant(e->code, RAX, (int64_t)op->expected);
    charge(e);
    x86_jump_to(e->code, op->expected % 2 ? ON_ANY : ON_NOT_GREATER, e->gates->arrived);
    struct place entry = at(RCX, 0);
    if (op->linked) {
        x86_constant(e->code, RCX, (int64_t)(uintptr_t)op->linked);
    } else {
        x86_constant(e->code, RDX, (int64_t)(block_start(op->expected) ^ e->region->mode.tag));
        compare_code_tag(e, code_tlb_field(op->expected, offsetof(struct code_tlb_entry, native_tag)));
        x86_jump_to(e->code, ON_NOT_ZERO, e->gates->arrived);
        x86_load(e->code, 8, RCX, code_tlb_field(op->expected, offsetof(struct code_tlb_entry, natives)));
        entry.offset = (int32_t)(offsetof(struct native_page, entries) + slot_of(op->expected) * sizeof(void *));
    }
    x86_op(e->code, 4, X86_INDIRECT, INDIRECT_JUMP, entry);
}

static void leave_at(struct emitter *e, uint64_t address, const uint8_t *gate)
{
    x86_constant(e->code, RAX, (int64_t)address);
    x86_jump_to(e->code, ON_ANY, gate);
}

static bool records_breaking_event(const struct emitter *e)
{
    return e->region->mode.architecture == ARCH_Z && !e->op->sequential;
}

static bool closes_loop(const struct emitter *e)
{
    return e->op->target != NO_OP && e->op->target <= e->op - e->region->ops;
}

/* What a branch does once it is taken. */
static void emit_edge(struct emitter *e)
{
    const struct op *op = e->op;
    if (records_breaking_event(e))
        x86_store_constant(e->code, 8, FIELD(breaking_event), (int64_t)op->address, RCX);
    if (op->b.kind != CONSTANT) {
        load_value(e, 8, RAX, &op->b);
        if (op->target == NO_OP) {
            emit_look_up(e);
            return;
        }
        x86_alu_constant(e->code, 8, ALU_CMP, in(RAX), (int64_t)op->expected, RCX);
        detour(e, x86_jump(e->code, ON_NOT_ZERO), TO_LOOK_UP, op);
    }
    if (op->target == NO_OP) {
        emit_known_exit(e);
    } else if (closes_loop(e)) {
        charge(e);
        detour(e, x86_jump(e->code, ON_GREATER), TO_OP, &e->region->ops[op->target]);
        leave_at(e, op->expected, e->gates->arrived);
    } else {
        detour(e, x86_jump(e->code, ON_ANY), TO_OP, &e->region->ops[op->target]);
    }
}

static void emit_branch(struct emitter *e)
{
    const struct op *op = e->op;
    if (op->condition <= ALWAYS) {
        if (op->condition == ALWAYS)
            emit_edge(e);
        return;
    }
    const enum flag_test test = test_condition(e);
    if (closes_loop(e)) {
        const size_t not_taken = x86_jump(e->code, test ^ 1);
        emit_edge(e);
        x86_land(e->code, not_taken);
    } else if (op->target != NO_OP && op->b.kind == CONSTANT && !records_breaking_event(e)) {
        detour(e, x86_jump(e->code, test), TO_OP, &e->region->ops[op->target]);
    } else {
        detour(e, x86_jump(e->code, test), TO_EDGE, op);
    }
}

static void emit_call(struct emitter *e)
{
    const struct op *op = e->op;
    insn_handler *const run = op->insn.run;
    x86_constant(e->code, RSI, (int64_t)(uintptr_t)op->pointer);
    x86_store(e->code, 8, FIELD(block), RSI);
    x86_store_constant(e->code, 8, FIELD(block_address), (int64_t)op->address, RAX);
    x86_op(e->code, 8, X86_LEA, RDI, at(RBP, -CPU_BIAS));
    x86_constant(e->code, RDX, 0);
    x86_store(e->code, 4, FIELD(budget_left), BUDGET);
    if (fits_32(2 * (int64_t)((uintptr_t)run - (uintptr_t)x86_here(e->code))))
        x86_aim(e->code, x86_call(e->code), (const void *)(uintptr_t)run);
    else
        x86_op(e->code, 4, X86_INDIRECT, INDIRECT_CALL, at(RSI, offsetof(struct insn, run)));
    x86_load(e->code, 4, BUDGET, FIELD(budget_left));
    x86_alu_constant(e->code, 1, ALU_CMP, FIELD(leave_translation), 0, NO_REG);
    detour(e, x86_jump(e->code, ON_NOT_ZERO), TO_NEXT_INSTRUCTION, op);
    check_bases(e, op->cached_after, TO_NEXT_INSTRUCTION);
    fill_caches(e, op->cached_after);
}

static void emit_guard(struct emitter *e)
{
    const struct op *op = e->op;
    const uint64_t address = (uint64_t)op->b.number;
    x86_constant(e->code, RAX, (int64_t)(uintptr_t)op->pointer);
    if (op->kind == OP_GUARD_PAGE) {
        x86_constant(e->code, RDX, (int64_t)block_start(address));
        compare_code_tag(e, code_tlb_field(address, offsetof(struct code_tlb_entry, tag)));
        miss_if(e, ON_NOT_ZERO);
        x86_alu(e->code, 8, ALU_CMP, RAX, code_tlb_field(address, offsetof(struct code_tlb_entry, block)));
        miss_if(e, ON_NOT_ZERO);
        return;
    }
    /* A byte at a time, since the guest may just have stored one of them. */
    for (uint32_t i = 0; i < 2; i++) {
        x86_extend(e->code, 4, RDX, at(RAX, i), 1, false);
        x86_alu_constant(e->code, 4, ALU_XOR, in(RDX), op->b.number >> (8 - 8 * i) & 0xFF, NO_REG);
        x86_test_constant(e->code, 1, in(RDX), (int64_t)(op->bits >> (8 - 8 * i) & 0xFF), NO_REG);
        miss_if(e, ON_NOT_ZERO);
    }
}

static void emit_op(struct emitter *e)
{
    if (e->op->kind == OP_BRANCH)
        emit_branch(e);
    else if (e->op->kind == OP_CALL)
        emit_call(e);
    else if (e->op->kind == OP_GUARD_PAGE || e->op->kind == OP_GUARD_BYTES)
        emit_guard(e);
    else if (e->op->kind == OP_MISS)
        leave_at(e, e->op->address, e->gates->missed);
    else
        emit_operation(e);
}

/* Code that several detours lead to. */
struct landings {
    const uint8_t *ops[REGION_OPS_MOST];
    const uint8_t *misses[REGION_INSTRUCTIONS_MOST];
    const uint8_t *guards[FIELD_LENGTH_MOST + 1];
};

/* Emitting a detour may add more. */
static void emit_detour(struct emitter *e, const struct detour *way, struct landings *landings)
{
    const struct op *op = e->op = way->op;
    const uint8_t *own = NULL;
    const uint8_t **landing = way->kind == TO_OP      ? &landings->ops[op - e->region->ops]
                              : way->kind == TO_MISS  ? &landings->misses[op->instruction]
                              : way->kind == TO_GUARD ? &landings->guards[op->to.size]
                                                      : &own;
    const bool exists = *landing != NULL;
    if (!exists)
        *landing = x86_here(e->code);
    x86_aim(e->code, way->jump, *landing);
    if (exists)
        return;
    switch (way->kind) {
    case TO_GUARDED_STORE:
        if (has_constant_address(&op->to))
            index_tlb(e);
        detour(e, x86_call(e->code), TO_GUARD, op);
        x86_jump_to(e->code, ON_ZERO, way->back);
        miss_if(e, ON_ANY);
        break;
    case TO_GUARD:
        emit_store_guard(e, op->to.size);
        break;
    case TO_EDGE:
        emit_edge(e);
        break;
    case TO_LOOK_UP:
        emit_look_up(e);
        break;
    case TO_NEXT_INSTRUCTION:
        leave_at(e, (op->address + op->length) & e->region->mode.address_mask, e->gates->arrived);
        break;
    default:
        leave_at(e, op->address, e->gates->missed);
    }
}

static void emit_entry(struct emitter *e)
{
    check_bases(e, e->op->cached_before, TO_MISS);
    fill_caches(e, e->op->cached_before);
}

static bool needs_caches(const struct region *region, const struct op *op)
{
    for (uint32_t r = 0; r < 16; r++)
        if (region->cache_of[r] != NOT_CACHED && (op->cached_before & BOTH_HALVES(r)))
            return true;
    return op->cached_before & KNOWN_BASES;
}

bool host_emit_region(const struct region *region, const struct gates *gates, struct host_code *code,
                      const void **entries)
{
    struct emitter emitter, *e = &emitter;
    struct landings landings = {.ops = {NULL}};
    e->code = code;
    e->region = region;
    e->gates = gates;
    e->detour_count = 0;
    for (int32_t i = 0; i < region->count; i++) {
        e->op = &region->ops[i];
        entries[i] = x86_here(code);
        if (e->op->is_entry && (i == 0 || !falls_through(e->op - 1)))
            emit_entry(e);
        landings.ops[i] = x86_here(code);
        emit_op(e);
    }
    for (int32_t i = 1; i < region->count; i++) {
        if (!region->ops[i].is_entry || !falls_through(&region->ops[i - 1]) || !needs_caches(region, &region->ops[i]))
            continue;
        entries[i] = x86_here(code);
        e->op = &region->ops[i];
        emit_entry(e);
        x86_jump_to(code, ON_ANY, landings.ops[i]);
    }
    for (uint32_t i = 0; i < e->detour_count; i++)
        emit_detour(e, &e->detours[i], &landings);
    return code->length + 8 <= code->room;
}
