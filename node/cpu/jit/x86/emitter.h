/* What the parts of the x86-64 emitter share. RBP points into the CPU's structure, RAX, RCX and RDX are scratch,
 * R11 counts down the budget, and the other ten cache general registers. The doubleword at RSP is scratch too. */
#pragma once

#include "node/cpu/jit/x86/assembler.h"

/* RBP is this far in, so that more fields are within a one-byte offset. */
enum { CPU_BIAS = 128 };
#define BUDGET R11
#define FIELD(member) at(RBP, (int64_t)offsetof(struct cpu, member) - CPU_BIAS)

/* A jump to code that is emitted after the region's main path. */
enum detour_kind { TO_OP, TO_MISS, TO_GUARDED_STORE, TO_GUARD, TO_EDGE, TO_LOOK_UP, TO_NEXT_INSTRUCTION };

struct detour {
    enum detour_kind kind;
    size_t jump;
    const struct op *op;
    const uint8_t *back; /* TO_GUARDED_STORE */
};

enum { DETOURS_MOST = 64 * REGION_INSTRUCTIONS_MOST, FIELD_LENGTH_MOST = 256 };

struct emitter {
    struct host_code *code;
    const struct region *region;
    const struct gates *gates;
    const struct op *op; /* the one being emitted */
    uint32_t detour_count;
    struct detour detours[DETOURS_MOST];
};

static inline void detour(struct emitter *e, size_t jump, enum detour_kind kind, const struct op *op)
{
    e->detours[e->detour_count++] = (struct detour){kind, jump, op, x86_here(e->code)};
}

static inline void miss_if(struct emitter *e, enum flag_test test)
{
    detour(e, x86_jump(e->code, test), TO_MISS, e->op);
}

/* values.c */

struct place register_place(const struct emitter *e, uint32_t r);

/* Loads the caches of the register halves in `wanted`. */
void fill_caches(struct emitter *e, uint64_t wanted);

/* Takes the detour `otherwise` unless the known bases in `wanted` are as they were. */
void check_bases(struct emitter *e, uint64_t wanted, enum detour_kind otherwise);

/* Sets RCX as reach_memory does for an address that is not a constant. */
void index_tlb(struct emitter *e);

/* Leaves the host address of a MEMORY value in RAX, or misses. Uses all three scratch registers. */
void reach_memory(struct emitter *e, const struct value *value, bool to_store);

/* The subroutine that a store of `length` bytes calls if its page has no store tag. It sets ZF if the store may go on.
 */
void emit_store_guard(struct emitter *e, uint32_t length);

/* A MEMORY value at `from`, to or from a register that is not `from`'s base. The store may change the register. */
void load_guest_bytes(struct emitter *e, uint32_t width, enum reg to, struct place from, const struct value *value);
void store_guest_bytes(struct emitter *e, struct place to, enum reg from, const struct value *value);

/* Extends a value to `width` in a register. ADDRESS may use RCX, and MEMORY every scratch register. */
void load_value(struct emitter *e, uint32_t width, enum reg to, const struct value *value);

/* Where a value already is at that width; or else in `scratch`, where it is put. */
struct place place_value(struct emitter *e, uint32_t width, const struct value *value, enum reg scratch);

/* Where the operation should compute general register `r`: in its cache if that does no harm, or else in `scratch`. */
enum reg result_register(const struct emitter *e, uint32_t r, enum reg scratch);

/* Makes `from` the new value of general register `r`. Keeps the flags; may use RCX. */
void set_register(struct emitter *e, uint32_t r, enum reg from);

/* Stores the operation's condition code from the flags, if anything will see it. Keeps the flags; uses RCX and RDX. */
void set_condition_code(struct emitter *e);

static inline bool cc_is_seen(const struct op *op)
{
    return sets_guest_cc(op) && (op->seen_after & CONDITION_CODE);
}

static inline bool needs_flags(const struct op *op)
{
    return op->flags_wanted || cc_is_seen(op);
}

/* operations.c: anything that goes on to the next operation. */
void emit_operation(struct emitter *e);

/* fields.c */
void emit_register_range(struct emitter *e);
void emit_field(struct emitter *e);
void emit_float(struct emitter *e);

/* flow.c: sets the flags for the operation's condition, which is neither NEVER nor ALWAYS. Uses RCX and RDX. */
enum flag_test test_condition(struct emitter *e);
