/* What the front end hands to a host's emitter: a region of guest code as a list of operations.
 *
 * The CPU's structure is the true state. Host registers only cache general registers, and every result is written
 * through unless nothing could see it, so leaving a region costs nothing. An operation that can *miss* does so before
 * its instruction has changed anything, and the portable executor then runs that instruction. */
#pragma once

#include <stddef.h>

#include "node/cpu/cpu.h"
#include "node/cpu/insn.h"

/* What a translation takes for granted. */
struct mode {
    uint64_t address_mask;
    enum architecture architecture;
    uint8_t page_shift;
    bool traps_overflow;
    bool all_fprs;
    bool traces_branches;
    bool interlocking;
    uint16_t tag; /* tells the modes apart in the code TLB */
};

enum value_kind {
    NO_VALUE,
    CONSTANT,
    GENERAL_REGISTER,
    ADDRESS,   /* base + index + number, wrapped */
    MEMORY,    /* guest storage at such an address */
    CPU_FIELD, /* at offset `number` in struct cpu */
};

/* The rightmost `size` bytes of something, extended to the width of the operation. */
struct value {
    enum value_kind kind;
    uint16_t size;
    bool is_signed;
    bool reversed; /* MEMORY, little-endian */
    uint8_t r;     /* the register, or the base; NO_REGISTER for none */
    uint8_t index, space;
    int64_t number;
};

enum op_kind {
    OP_NOTHING,
    OP_MOVE, /* to = b */
    OP_ADD,  /* to = a + b, and so on */
    OP_SUBTRACT,
    OP_ADD_WITH_CARRY,
    OP_SUBTRACT_WITH_BORROW,
    OP_AND,
    OP_OR,
    OP_XOR,
    OP_MULTIPLY,
    OP_MULTIPLY_WIDE, /* into the pair `to`; signed for a width of 4, unsigned for 8 */
    OP_SHIFT_LEFT,
    OP_SHIFT_RIGHT, /* arithmetic if `a` is signed */
    OP_ROTATE,
    OP_BITS, /* combines the `bits` of b, rotated left by `count`, with a; only those bits give the condition code */
    OP_COMPARE,
    OP_TEST,   /* the `bits` of a */
    OP_SELECT, /* to = the condition holds ? b : a */
    OP_LINK,   /* to = b, with the condition code and program mask in its left byte */
    OP_LOAD_MULTIPLE,
    OP_STORE_MULTIPLE, /* `count` registers from the register value */
    OP_COPY,           /* between fields that do not overlap, or it misses */
    OP_CLEAR,
    OP_FLOAT_ADD, /* long binary numbers; each misses unless the result is ordinary and the FPC would not change */
    OP_FLOAT_SUBTRACT,
    OP_FLOAT_MULTIPLY,
    OP_FLOAT_DIVIDE,
    OP_FLOAT_COMPARE,
    OP_CALL,        /* the instruction's C function */
    OP_GUARD_PAGE,  /* misses unless the instruction address b is mapped to the block at `pointer` */
    OP_GUARD_BYTES, /* misses unless the `bits` of the host halfword at `pointer` equal b */
    OP_MISS,
    OP_BRANCH, /* to b */
};

enum combination { BITS_ALONE, BITS_INSERTED, BITS_AND, BITS_OR, BITS_XOR };

/* How an operation's outcome becomes a condition code. */
enum cc_rule {
    CC_UNCHANGED,
    CC_ZERO_OR_NOT,
    CC_SIGNED, /* the order of a and b, or the sign of the result */
    CC_UNSIGNED,
    CC_SIGNED_SUM,
    CC_CARRY,
    CC_BORROW,
    CC_TEST_BYTE,
    CC_TEST_HALFWORD,
};

/* How a branch or a selection decides. From IF_ZERO on they are the host's flags, as the last rule left them. */
enum condition {
    NEVER,
    ALWAYS,
    IF_CC_IN_MASK,
    IF_CC_IN_STORED_MASK, /* the left half of the byte at `pointer`, which the guest keeps changing */
    IF_ZERO,
    IF_NOT_ZERO,
    IF_LESS,
    IF_NOT_LESS,
    IF_GREATER,
    IF_NOT_GREATER,
    IF_BELOW,
    IF_NOT_BELOW,
    IF_ABOVE,
    IF_NOT_ABOVE,
    IF_CARRY,
    IF_NO_CARRY,
    IF_OVERFLOW,
    IF_NO_OVERFLOW,
};

/* A set of parts of the CPU's state. */
#define RIGHT_HALF(r) (UINT64_C(1) << (r))
#define LEFT_HALF(r) (UINT64_C(1) << ((r) + 16))
#define BOTH_HALVES(r) (RIGHT_HALF(r) | LEFT_HALF(r))
#define CONDITION_CODE (UINT64_C(1) << 32)
#define KNOWN_BASE(r) (UINT64_C(1) << ((r) + 40))
#define KNOWN_BASES (UINT64_C(0xFFFF) << 40)

enum { NO_OP = -1 };

struct op {
    enum op_kind kind;
    uint8_t width; /* 4 or 8: a result of 4 leaves the left half of its register alone */
    uint8_t count;
    struct value to, a, b;
    uint64_t bits;
    enum combination combination;
    enum cc_rule cc;
    bool private_cc; /* the outcome only decides the branch that follows */
    const void *pointer;

    /* OP_BRANCH and OP_SELECT */
    enum condition condition;
    uint8_t mask;
    bool sequential;   /* it only goes on to the next instruction */
    bool is_call;      /* the next instruction is likely to be returned to */
    bool has_expected; /* b is a constant, or was `expected` when it was translated */
    uint64_t expected;
    int32_t target;     /* the operation at `expected`, or NO_OP */
    const void *linked; /* or else, if it needs no look-up, where its host address is kept */

    /* OP_CALL */
    struct insn insn;

    /* Of the instruction that it belongs to. */
    uint64_t address;
    uint8_t length;
    uint16_t instruction; /* counted from the start of the region */
    bool is_entry;        /* it starts an instruction that a branch, or the executor, may arrive at */

    /* Found by the analysis. */
    bool flags_wanted;
    uint64_t bases;                       /* the known bases that have been folded into its addresses */
    uint64_t cached_before, cached_after; /* what will be read from host registers, and bases relied on */
    uint64_t seen_before, seen_after;     /* what may be read from the CPU's structure */
};

enum { REGION_INSTRUCTIONS_MOST = 256, OPS_IN_INSTRUCTION_MOST = 12, NOT_CACHED = 0xFF };
enum { REGION_OPS_MOST = REGION_INSTRUCTIONS_MOST * OPS_IN_INSTRUCTION_MOST };

struct region {
    struct mode mode;
    const struct cpu *cpu;
    uint8_t cache_of[16]; /* which of the host's cache registers holds each general register */
    /* A base register of the code itself is taken to keep the address that it has in `cpu`. That is checked on entry,
     * and after anything that may load it. */
    uint64_t known_bases;
    int32_t count;
    struct op ops[REGION_OPS_MOST];
};

static inline bool has_constant_address(const struct value *value)
{
    return value->r == NO_REGISTER && value->index == NO_REGISTER;
}

static inline bool sets_guest_cc(const struct op *op)
{
    return op->cc != CC_UNCHANGED && !op->private_cc;
}

static inline bool traps_overflow(const struct region *region, const struct op *op)
{
    return op->cc == CC_SIGNED_SUM && region->mode.traps_overflow;
}

static inline bool falls_through(const struct op *op)
{
    return op->kind != OP_MISS && !(op->kind == OP_BRANCH && op->condition == ALWAYS);
}

/* Fills in conditions, liveness and the use of host registers. */
void analyse(struct region *region);
