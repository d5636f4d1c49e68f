/* Operands: general registers and their caches, addresses, and storage through the TLB. */
#include "node/cpu/jit/x86/emitter.h"

static const enum reg caches[] = {RBX, R12, R13, R14, R15, RSI, RDI, R8, R9, R10};
const uint32_t host_cache_registers = sizeof caches / sizeof *caches;

#define TLB_FIELD(member) indexed(FIELD(tlb.entries[0].member), RCX, 0)

static struct place home_of(uint32_t r)
{
    return at(RBP, FIELD(gr).offset + 8 * (int64_t)r);
}

static enum reg cache_of(const struct emitter *e, uint32_t r)
{
    return e->region->cache_of[r] == NOT_CACHED ? NO_REG : caches[e->region->cache_of[r]];
}

struct place register_place(const struct emitter *e, uint32_t r)
{
    return cache_of(e, r) == NO_REG ? home_of(r) : in(cache_of(e, r));
}

void fill_caches(struct emitter *e, uint64_t wanted)
{
    for (uint32_t r = 0; r < 16; r++)
        if (cache_of(e, r) != NO_REG && (wanted & BOTH_HALVES(r)))
            x86_load(e->code, wanted & LEFT_HALF(r) ? 8 : 4, cache_of(e, r), home_of(r));
}

static enum reg in_some_register(struct emitter *e, uint32_t width, uint32_t r, enum reg scratch)
{
    if (cache_of(e, r) != NO_REG)
        return cache_of(e, r);
    x86_load(e->code, width, scratch, home_of(r));
    return scratch;
}

static void load_address(struct emitter *e, enum reg to, const struct value *value)
{
    const uint64_t mask = e->region->mode.address_mask;
    const bool whole = value->kind == MEMORY || value->size == 8; /* not just a shift's amount */
    const uint32_t width = whole && mask == UINT64_MAX ? 8 : 4;
    const uint32_t first = value->r != NO_REGISTER ? value->r : value->index;
    if (first == NO_REGISTER) {
        x86_constant(e->code, to, (int64_t)((uint64_t)value->number & mask));
        return;
    }
    struct place sum = at(in_some_register(e, width, first, RAX), value->number);
    if (value->r != NO_REGISTER && value->index != NO_REGISTER)
        sum = indexed(sum, in_some_register(e, width, value->index, RCX), 0);
    if (sum.offset || sum.index != NO_REG)
        x86_op(e->code, width, X86_LEA, to, sum);
    else
        x86_load(e->code, width, to, in(sum.reg));
    if (whole && width == 4)
        x86_alu_constant(e->code, 4, ALU_AND, in(to), (int64_t)mask, NO_REG);
}

void check_bases(struct emitter *e, uint64_t wanted, enum detour_kind otherwise)
{
    for (uint32_t r = 0; r < 16; r++) {
        if (!(wanted & KNOWN_BASE(r)))
            continue;
        x86_constant(e->code, RAX, gr32(e->region->cpu, r));
        x86_alu(e->code, 4, ALU_XOR, RAX, home_of(r));
        x86_test_constant(e->code, 4, in(RAX), (int64_t)e->region->mode.address_mask, NO_REG);
        detour(e, x86_jump(e->code, ON_NOT_ZERO), otherwise, e->op);
    }
}

enum { ENTRY_SHIFT = 5 };
_Static_assert(sizeof(struct tlb_entry) == 1 << ENTRY_SHIFT, "the index is scaled by a shift");

void index_tlb(struct emitter *e)
{
    x86_load(e->code, 4, RCX, in(RAX));
    x86_shift(e->code, 4, SHIFT_SHR, RCX, e->region->mode.page_shift - ENTRY_SHIFT);
    x86_alu_constant(e->code, 4, ALU_AND, in(RCX), (TLB_ENTRIES - 1) << ENTRY_SHIFT, NO_REG);
}

static struct place further(struct place place, size_t bytes)
{
    place.offset += (int32_t)bytes;
    return place;
}

void reach_memory(struct emitter *e, const struct value *value, bool to_store)
{
    const struct mode *mode = &e->region->mode;
    const uint64_t page_mask = UINT64_MAX << mode->page_shift, address = (uint64_t)value->number & mode->address_mask;
    struct place entry = TLB_FIELD(fetch_tag);
    load_address(e, RAX, value);
    if (has_constant_address(value)) {
        entry = further(FIELD(tlb.entries), (address >> mode->page_shift) % TLB_ENTRIES << ENTRY_SHIFT);
        x86_constant(e->code, RDX, (int64_t)((address + value->size - 1) & page_mask));
    } else {
        index_tlb(e);
        if (value->size == 1)
            x86_load(e->code, 8, RDX, in(RAX));
        else
            x86_op(e->code, 8, X86_LEA, RDX, at(RAX, value->size - 1));
        x86_alu_constant(e->code, 8, ALU_AND, in(RDX), (int64_t)page_mask, NO_REG);
    }
    x86_alu(e->code, 2, ALU_OR, RDX, further(FIELD(context), sizeof(uint16_t) * value->space));
    x86_alu(e->code, 8, ALU_CMP, RDX, further(entry, to_store ? offsetof(struct tlb_entry, store_tag) : 0));
    detour(e, x86_jump(e->code, ON_NOT_ZERO), to_store ? TO_GUARDED_STORE : TO_MISS, e->op);
    x86_alu(e->code, 8, ALU_ADD, RAX, further(entry, offsetof(struct tlb_entry, to_host)));
}

/* Sets ZF unless another CPU has decoded code in the page at host address RDX. */
static void test_other_claims(struct emitter *e)
{
    const struct cpu *cpu = e->region->cpu;
    x86_stack(e->code, BYTE_PUSH, RAX);
    x86_stack(e->code, BYTE_PUSH, RCX);
    x86_constant(e->code, RAX, -(int64_t)(uintptr_t)cpu->storage->bytes);
    x86_alu(e->code, 8, ALU_ADD, RAX, in(RDX));
    x86_shift(e->code, 8, SHIFT_SHR, RAX, FRAME_SHIFT + 1);
    x86_alu(e->code, 8, ALU_ADD, RAX, in(RAX));
    x86_constant(e->code, RCX, (int64_t)(uintptr_t)cpu->storage->decoded_by);
    x86_op(e->code, 8, X86_LEA, RCX, indexed(at(RCX, 0), RAX, 3));
    x86_load(e->code, 8, RAX, at(RCX, 0));
    x86_alu(e->code, 8, ALU_OR, RAX, at(RCX, 8));
    x86_test_constant(e->code, 8, in(RAX), (int64_t) ~(UINT64_C(1) << cpu->number), RCX);
    x86_stack(e->code, BYTE_POP, RCX);
    x86_stack(e->code, BYTE_POP, RAX);
}

static void return_if_not_zero(struct emitter *e)
{
    x86_jump_to(e->code, ON_NOT_ZERO, e->gates->plain_return);
}

void emit_store_guard(struct emitter *e, uint32_t length)
{
    const struct storage *storage = e->region->cpu->storage;
    x86_alu(e->code, 8, ALU_CMP, RDX, TLB_FIELD(guarded_tag));
    return_if_not_zero(e);
    x86_test_constant(e->code, 8, in(RAX), e->region->mode.architecture == ARCH_Z ? ~0x11FF : ~0x1FF, NO_REG);
    const size_t not_low = x86_jump(e->code, ON_NOT_ZERO);
    x86_test_constant(e->code, 4, FIELD(cr[0]), CR0_LOW_ADDRESS_PROTECTION, NO_REG);
    return_if_not_zero(e);
    x86_land(e->code, not_low);

    x86_load(e->code, 8, RDX, TLB_FIELD(to_host));
    x86_alu(e->code, 8, ALU_ADD, RDX, in(RAX));
    if (e->region->mode.interlocking) {
        test_other_claims(e);
        return_if_not_zero(e);
    }
    int64_t to_flags = storage->decoded_bytes - storage->bytes;
    if (!fits_32(to_flags + FIELD_LENGTH_MOST)) {
        x86_stack(e->code, BYTE_PUSH, RAX);
        x86_alu_constant(e->code, 8, ALU_ADD, in(RDX), to_flags, RAX);
        x86_stack(e->code, BYTE_POP, RAX);
        to_flags = 0;
    }
    const uint32_t step = length >= 8 ? 8 : length >= 4 ? 4 : length >= 2 ? 2 : 1;
    for (uint32_t done = 0; done < length; done += step) {
        if (done)
            return_if_not_zero(e);
        x86_alu_constant(e->code, step, ALU_CMP, at(RDX, to_flags + (done + step > length ? length - step : done)), 0,
                         NO_REG);
    }
    x86_byte(e->code, BYTE_RETURN);
}

void load_guest_bytes(struct emitter *e, uint32_t width, enum reg to, struct place from, const struct value *value)
{
    const uint32_t size = value->size;
    if (size == 1 || value->reversed) {
        x86_extend(e->code, width, to, from, size, value->is_signed);
    } else if (size == 3) {
        x86_extend(e->code, 4, RCX, further(from, 2), 1, false);
        x86_extend(e->code, 4, to, from, 2, false);
        x86_swap_bytes(e->code, 4, to);
        x86_shift(e->code, 4, SHIFT_SHR, to, 8);
        x86_alu(e->code, 4, ALU_OR, to, in(RCX));
    } else {
        x86_extend(e->code, width, to, from, size, false);
        if (size == 2)
            x86_shift(e->code, 2, SHIFT_ROL, to, 8);
        else
            x86_swap_bytes(e->code, size, to);
        if (value->is_signed && size < width)
            x86_extend(e->code, width, to, in(to), size, true);
    }
}

void store_guest_bytes(struct emitter *e, struct place to, enum reg from, const struct value *value)
{
    const uint32_t size = value->size == 3 ? 2 : value->size;
    if (value->size == 3) {
        x86_store(e->code, 1, further(to, 2), from);
        x86_shift(e->code, 4, SHIFT_SHR, from, 8);
    }
    if (size == 2 && !value->reversed)
        x86_shift(e->code, 2, SHIFT_ROL, from, 8);
    else if (size > 2 && !value->reversed)
        x86_swap_bytes(e->code, size, from);
    x86_store(e->code, size, to, from);
}

void load_value(struct emitter *e, uint32_t width, enum reg to, const struct value *value)
{
    switch (value->kind) {
    case CONSTANT:
        x86_constant(e->code, to, width == 4 ? (uint32_t)value->number : value->number);
        break;
    case GENERAL_REGISTER:
        x86_extend(e->code, width, to, register_place(e, value->r), value->size == 3 ? 4 : value->size,
                   value->is_signed);
        if (value->size == 3)
            x86_alu_constant(e->code, 4, ALU_AND, in(to), 0xFFFFFF, NO_REG);
        break;
    case ADDRESS:
        load_address(e, to, value);
        break;
    case MEMORY:
        reach_memory(e, value, false);
        load_guest_bytes(e, width, to, at(RAX, 0), value);
        break;
    default:
        x86_extend(e->code, width, to, at(RBP, value->number - CPU_BIAS), value->size, false);
    }
}

struct place place_value(struct emitter *e, uint32_t width, const struct value *value, enum reg scratch)
{
    if (value->kind == GENERAL_REGISTER && value->size >= width)
        return register_place(e, value->r);
    if (value->kind == CPU_FIELD && value->size >= width)
        return at(RBP, value->number - CPU_BIAS);
    load_value(e, width, scratch, value);
    return in(scratch);
}

static bool keeps_left_half(const struct op *op, uint32_t r)
{
    return op->width == 4 && (op->cached_after & LEFT_HALF(r));
}

enum reg result_register(const struct emitter *e, uint32_t r, enum reg scratch)
{
    return cache_of(e, r) == NO_REG || keeps_left_half(e->op, r) ? scratch : cache_of(e, r);
}

void set_register(struct emitter *e, uint32_t r, enum reg from)
{
    const struct op *op = e->op;
    const enum reg cache = cache_of(e, r);
    const uint64_t written = op->width == 8 ? BOTH_HALVES(r) : RIGHT_HALF(r);
    uint32_t width = op->width;
    if (cache != NO_REG && cache != from && (op->cached_after & written)) {
        if (keeps_left_half(op, r)) {
            /* Subtracts the old right half and adds the new one, without touching the flags. */
            x86_load(e->code, 4, RCX, in(cache));
            x86_op(e->code, 8, X86_UNARY, UNARY_NOT, in(RCX));
            x86_op(e->code, 8, X86_LEA, RCX, indexed(at(cache, 1), RCX, 0));
            x86_op(e->code, 8, X86_LEA, cache, indexed(at(RCX, 0), from, 0));
            from = cache;
            width = 8;
        } else {
            x86_load(e->code, width, cache, in(from));
        }
    }
    if ((op->seen_after | (cache == NO_REG ? op->cached_after : 0)) & written)
        x86_store(e->code, width, home_of(r), from);
}

void set_condition_code(struct emitter *e)
{
    static const enum flag_test second[] = {[CC_SIGNED] = ON_GREATER,
                                            [CC_UNSIGNED] = ON_ABOVE,
                                            [CC_SIGNED_SUM] = ON_GREATER,
                                            [CC_CARRY] = ON_BELOW,
                                            [CC_BORROW] = ON_NOT_BELOW};
    const enum cc_rule rule = e->op->cc;
    if (!cc_is_seen(e->op))
        return;
    x86_op(e->code, 1, X86_SET + ON_NOT_ZERO, 0, rule == CC_ZERO_OR_NOT ? FIELD(cc) : in(RCX));
    if (rule == CC_ZERO_OR_NOT)
        return;
    x86_op(e->code, 1, X86_SET + second[rule], 0, in(RDX));
    x86_op(e->code, 4, X86_LEA, RCX, indexed(at(RCX, 0), RDX, rule == CC_CARRY || rule == CC_BORROW));
    if (rule == CC_SIGNED_SUM && !e->region->mode.traps_overflow) {
        x86_constant(e->code, RDX, 3);
        x86_op(e->code, 4, X86_CMOV + ON_OVERFLOW, RCX, in(RDX));
    }
    x86_store(e->code, 1, FIELD(cc), RCX);
}
