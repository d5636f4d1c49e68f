/* Branches as operations. Each finisher gets a branch to the target, and puts the instruction's other work before it.
 */
#include "node/cpu/jit/recipes.h"

/* Takes the branch off the list, with its target set aside if register R1 is part of it and will change. */
static struct op lift(struct lowering *lowering, bool changes_r1)
{
    struct op branch = lowering->ops[--lowering->count];
    const struct value target = branch.b;
    const bool based = target.kind == ADDRESS && target.index == NO_REGISTER && lowering->length > 2;
    branch.cc = CC_UNCHANGED;
    branch.a.kind = NO_VALUE;
    branch.has_expected = target.kind == CONSTANT || based;
    branch.expected =
        ((uint64_t)target.number + (based ? lowering->cpu->gr[target.r] : 0)) & lowering->mode->address_mask;
    if (changes_r1 && target.kind == ADDRESS && (target.r == lowering->insn.r1 || target.index == lowering->insn.r1)) {
        struct op *aside = add_op(lowering, OP_MOVE);
        aside->b = target;
        aside->to = branch.b =
            (struct value){.kind = CPU_FIELD, .size = 8, .number = offsetof(struct cpu, psw.address)};
    }
    return branch;
}

/* Register 0 as a target means no branch. */
static bool goes_nowhere(const struct lowering *lowering, const struct recipe *recipe)
{
    return recipe->b.source == FROM_R2_ADDRESS && lowering->insn.r2 == 0;
}

static bool put_back(struct lowering *lowering, const struct recipe *recipe, struct op branch, uint8_t mask)
{
    branch.mask = mask;
    branch.condition = mask == 15 ? ALWAYS : IF_CC_IN_MASK;
    if (mask && !goes_nowhere(lowering, recipe))
        lowering->ops[lowering->count++] = branch;
    return true;
}

FINISHER(on_condition)
{
    if (goes_nowhere(lowering, recipe) && lowering->insn.m1 >= 14 && lowering->mode->interlocking) {
        *op = (struct op){.kind = OP_CALL, .address = op->address, .length = op->length, .insn = lowering->insn};
        return true; /* it serializes */
    }
    return put_back(lowering, recipe, lift(lowering, false), lowering->insn.m1);
}

static bool call(struct lowering *lowering, const struct recipe *recipe, bool with_state)
{
    const uint64_t mask = lowering->mode->address_mask, next = (lowering->address + lowering->length) & mask;
    struct op branch = lift(lowering, true);
    struct op *link = add_op(lowering, with_state ? OP_LINK : OP_MOVE);
    link->width = branch.width;
    link->to = general_register(lowering->insn.r1, branch.width);
    link->b = constant((int64_t)(next | (mask == 0x7FFFFFFF ? 0x80000000
                                         : with_state       ? (uint64_t)lowering->length << 29
                                                            : 0)));
    branch.is_call = true;
    return !(lowering->mode->traces_branches && recipe->b.source == FROM_R2_ADDRESS) &&
           put_back(lowering, recipe, branch, 15);
}

FINISHER(linking)
{
    return call(lowering, recipe, lowering->mode->address_mask == 0xFFFFFF);
}

FINISHER(saving)
{
    return call(lowering, recipe, false);
}

static struct op *add_to_r1(struct lowering *lowering, uint8_t width, struct value amount)
{
    struct op *sum = add_op(lowering, OP_ADD);
    sum->width = width;
    sum->to = sum->a = general_register(lowering->insn.r1, width);
    sum->b = amount;
    return sum;
}

static void compare_r1(struct lowering *lowering, uint8_t width, enum cc_rule rule, struct value with)
{
    struct op *comparison = add_op(lowering, OP_COMPARE);
    comparison->width = width;
    comparison->a = general_register(lowering->insn.r1, width);
    comparison->b = with;
    comparison->cc = rule;
    comparison->private_cc = true;
}

FINISHER(on_count)
{
    const struct op branch = lift(lowering, true);
    struct op *count = add_to_r1(lowering, branch.width, constant(-1));
    count->cc = CC_ZERO_OR_NOT;
    count->private_cc = true;
    return put_back(lowering, recipe, branch, 4);
}

static bool on_index(struct lowering *lowering, const struct recipe *recipe, uint8_t mask)
{
    const struct op branch = lift(lowering, true);
    const uint32_t limit = lowering->insn.r3 | 1U;
    add_to_r1(lowering, branch.width, general_register(lowering->insn.r3, branch.width));
    compare_r1(lowering, branch.width, CC_SIGNED, general_register(limit, branch.width));
    return limit != lowering->insn.r1 && put_back(lowering, recipe, branch, mask);
}

FINISHER(on_index_high)
{
    return on_index(lowering, recipe, 2);
}

FINISHER(on_index_low)
{
    return on_index(lowering, recipe, 12);
}

FINISHER(on_comparison)
{
    const struct value with = op->a;
    const struct op branch = lift(lowering, false);
    compare_r1(lowering, branch.width, recipe->cc, with);
    return put_back(lowering, recipe, branch, lowering->insn.m3 & 14);
}
