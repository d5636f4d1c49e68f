/* What the emitter may leave out: condition codes and stores that nothing sees, loads that nothing uses. */
#include <string.h>

#include "node/cpu/jit/host.h"

#define EVERYTHING (CONDITION_CODE | UINT32_MAX)

/* The mask of the condition codes that an operation can give. */
static uint8_t possible_codes(const struct op *op)
{
    if (op->kind == OP_TEST)
        return op->bits & (op->bits - 1) ? 15 : 9;
    return op->cc == CC_ZERO_OR_NOT ? 12 : op->cc == CC_SIGNED || op->cc == CC_UNSIGNED ? 14 : 15;
}

static bool zero_excludes_overflow(const struct op *op)
{
    return op->kind == OP_SUBTRACT || (op->b.kind == CONSTANT && (int32_t)op->b.number != INT32_MIN);
}

/* The test of the host's flags that is true for just the codes in `mask`; or else IF_CC_IN_MASK. */
static enum condition test_for(const struct op *setter, uint8_t mask)
{
    static const enum condition tests[][16] = {
        [CC_ZERO_OR_NOT] = {[8] = IF_ZERO},
        [CC_SIGNED] = {[8] = IF_ZERO, [4] = IF_LESS, [2] = IF_GREATER},
        [CC_UNSIGNED] = {[8] = IF_ZERO, [4] = IF_BELOW, [2] = IF_ABOVE},
        [CC_SIGNED_SUM] = {[8] = IF_ZERO, [1] = IF_OVERFLOW},
        [CC_CARRY] = {[10] = IF_ZERO, [3] = IF_CARRY},
        [CC_BORROW] = {[10] = IF_ZERO, [12] = IF_BELOW, [1] = IF_ABOVE},
        [CC_TEST_BYTE] = {[8] = IF_ZERO},
        [CC_TEST_HALFWORD] = {[8] = IF_ZERO},
    };
    const uint8_t possible = possible_codes(setter), wanted = mask & possible, unwanted = possible & ~mask;
    if (!wanted || !unwanted)
        return wanted ? ALWAYS : NEVER;
    if (setter->cc == CC_SIGNED_SUM && (wanted == 8 || unwanted == 8) && !zero_excludes_overflow(setter))
        return IF_CC_IN_MASK;
    if (tests[setter->cc][wanted])
        return tests[setter->cc][wanted];
    /* Each test is followed by its opposite. */
    return tests[setter->cc][unwanted] ? tests[setter->cc][unwanted] + 1 : IF_CC_IN_MASK;
}

static void fuse_conditions(struct region *region)
{
    struct op *setter = NULL;
    for (struct op *op = region->ops; op < region->ops + region->count; op++) {
        if (op->is_entry || (setter && setter->private_cc && setter->instruction != op->instruction))
            setter = NULL;
        if (setter && op->condition == IF_CC_IN_MASK) {
            op->condition = test_for(setter, op->mask);
            setter->flags_wanted |= op->condition >= IF_ZERO;
        }
        if (op->cc != CC_UNCHANGED)
            setter = op;
        else if (!host_keeps_flags(region, op))
            setter = NULL;
    }
}

static uint64_t halves(uint32_t r, bool both)
{
    return r == NO_REGISTER ? 0 : both ? BOTH_HALVES(r) : RIGHT_HALF(r);
}

static uint64_t range_of(uint32_t first, uint32_t count, bool both)
{
    uint64_t set = 0;
    for (uint32_t i = 0; i < count; i++)
        set |= halves((first + i) % 16, both);
    return set;
}

static uint64_t read_for(const struct region *region, const struct value *value)
{
    if (value->kind == GENERAL_REGISTER)
        return halves(value->r, value->size == 8);
    const bool wide = region->mode.address_mask == UINT64_MAX && (value->kind == MEMORY || value->size == 8);
    return value->kind == ADDRESS || value->kind == MEMORY ? halves(value->r, wide) | halves(value->index, wide) : 0;
}

/* The registers that based branches within the region rely on, unless it computes new values for them. */
static uint64_t find_known_bases(const struct region *region)
{
    uint64_t used = 0, computed = 0;
    for (const struct op *op = region->ops; op < region->ops + region->count; op++) {
        if (op->kind == OP_BRANCH && op->target != NO_OP && op->b.kind == ADDRESS)
            used |= KNOWN_BASE(op->b.r);
        if (op->to.kind == GENERAL_REGISTER && op->kind != OP_LOAD_MULTIPLE)
            computed |= KNOWN_BASE(op->to.r) | KNOWN_BASE(op->to.r + (op->kind == OP_MULTIPLY_WIDE));
    }
    return region->mode.address_mask == UINT64_MAX ? 0 : used & ~computed & KNOWN_BASES;
}

static void fold_base(const struct region *region, struct op *op, struct value *value)
{
    if ((value->kind != ADDRESS && value->kind != MEMORY) || !(region->known_bases & KNOWN_BASE(value->r)))
        return;
    op->bases |= KNOWN_BASE(value->r);
    value->number = (int64_t)((region->cpu->gr[value->r] + (uint64_t)value->number) & region->mode.address_mask);
    value->r = NO_REGISTER;
    if (value->kind == ADDRESS && value->index == NO_REGISTER && value->size == 8)
        value->kind = CONSTANT;
    if (op->kind == OP_BRANCH && value->kind == CONSTANT && !op->has_expected) {
        op->has_expected = true;
        op->expected = (uint64_t)value->number;
    }
}

static void fold_bases(struct region *region)
{
    region->known_bases = find_known_bases(region);
    for (struct op *op = region->ops; op < region->ops + region->count; op++) {
        fold_base(region, op, &op->to);
        fold_base(region, op, &op->a);
        fold_base(region, op, &op->b);
    }
}

struct effects {
    uint64_t cached_reads, other_reads, writes;
};

static struct effects effects_of(const struct region *region, const struct op *op)
{
    const bool touches_memory = op->to.kind == MEMORY || op->a.kind == MEMORY || op->b.kind == MEMORY;
    const bool leaves = op->kind == OP_BRANCH
                            ? op->target == NO_OP || op->b.kind != CONSTANT || op->target <= op - region->ops
                            : op->kind >= OP_FLOAT_ADD || touches_memory || traps_overflow(region, op);
    const bool reads_cc = op->kind == OP_ADD_WITH_CARRY || op->kind == OP_SUBTRACT_WITH_BORROW || op->kind == OP_LINK ||
                          op->condition == IF_CC_IN_MASK || op->condition == IF_CC_IN_STORED_MASK;
    struct effects effects = {
        .cached_reads = read_for(region, &op->a) | read_for(region, &op->b) | op->bases,
        .other_reads = leaves     ? EVERYTHING
                       : reads_cc ? CONDITION_CODE
                                  : 0,
        .writes = sets_guest_cc(op) ? CONDITION_CODE : 0,
    };
    if (op->kind == OP_STORE_MULTIPLE)
        effects.cached_reads |= range_of(op->b.r, op->count, op->width == 8);
    if (op->to.kind == MEMORY)
        effects.cached_reads |= read_for(region, &op->to);
    else if (op->to.kind == GENERAL_REGISTER)
        effects.writes |= range_of(
            op->to.r, op->kind == OP_LOAD_MULTIPLE || op->kind == OP_MULTIPLY_WIDE ? op->count : 1, op->width == 8);
    else if (op->kind == OP_CALL)
        effects.writes = EVERYTHING; /* the caches are loaded again after it */
    effects.writes |= (effects.writes & UINT16_MAX) * KNOWN_BASE(0) & region->known_bases;
    return effects;
}

/* True if it learned anything. */
static bool propagate(struct region *region, const struct effects *effects)
{
    bool changed = false;
    for (int32_t i = region->count - 1; i >= 0; i--) {
        struct op *op = &region->ops[i];
        const struct op *target = op->kind == OP_BRANCH && op->target != NO_OP ? &region->ops[op->target] : NULL;
        op->cached_after = (falls_through(op) ? op[1].cached_before : 0) | (target ? target->cached_before : 0);
        op->seen_after = (falls_through(op) ? op[1].seen_before : 0) | (target ? target->seen_before : 0);
        if (op->cached_after & effects[i].writes & KNOWN_BASES)
            op->seen_after = EVERYTHING; /* the check after it may leave */
        const uint64_t cached = (op->cached_after & ~effects[i].writes) | effects[i].cached_reads;
        const uint64_t seen = (op->seen_after & ~effects[i].writes) | effects[i].other_reads;
        changed |= op->is_entry && (cached != op->cached_before || seen != op->seen_before);
        op->cached_before = cached;
        op->seen_before = seen;
    }
    return changed;
}

/* Host registers go to the general registers that inner loops read most. */
static void choose_caches(struct region *region, const struct effects *effects)
{
    enum { DEEPEST = 4 };
    int16_t loops[REGION_OPS_MOST + 1] = {0};
    bool heads_loop[REGION_OPS_MOST] = {false};
    for (int32_t i = region->count - 1; i >= 0; i--) {
        const int32_t head = region->ops[i].kind == OP_BRANCH ? region->ops[i].target : NO_OP;
        if (head != NO_OP && head <= i && !heads_loop[head]) {
            heads_loop[head] = true;
            loops[head]++;
            loops[i + 1]--;
        }
    }
    uint32_t weights[16] = {0};
    for (int32_t i = 0, depth = 0; i < region->count; i++) {
        depth += loops[i];
        for (uint32_t read = (uint16_t)effects[i].cached_reads; read; read &= read - 1)
            weights[__builtin_ctz(read)] += 1U << 2 * (depth < DEEPEST ? depth : DEEPEST);
    }
    memset(region->cache_of, NOT_CACHED, sizeof region->cache_of);
    for (uint32_t cache = 0; cache < host_cache_registers; cache++) {
        uint32_t best = 0;
        for (uint32_t r = 1; r < 16; r++)
            best = weights[r] > weights[best] ? r : best;
        if (weights[best] > 1)
            region->cache_of[best] = (uint8_t)cache;
        weights[best] = 0;
    }
}

void analyse(struct region *region)
{
    struct effects effects[REGION_OPS_MOST];
    fold_bases(region);
    fuse_conditions(region);
    for (int32_t i = 0; i < region->count; i++)
        effects[i] = effects_of(region, &region->ops[i]);
    while (propagate(region, effects))
        continue;
    choose_caches(region, effects);
}
