#include "node/cpu/instructions/float/ieee.h"

enum { DXC_INCREMENTED = 0x04 };

enum rounding basic_rounding(struct cpu *cpu, unsigned modifier)
{
    require(cpu, modifier == 1 || (modifier >= 4 && modifier <= 7), SPECIFICATION);
    return modifier == 1 ? ROUND_NEAREST_AWAY : (enum rounding)(modifier - 4);
}

void ieee_suppress_if_trapped(struct cpu *cpu, const struct ieee *ieee)
{
    uint8_t trapped = ieee->raised & ieee->traps & (IEEE_INVALID | IEEE_DIVIDE_BY_ZERO);
    if (trapped)
        data_exception(cpu, trapped);
}

uint8_t ieee_record(struct cpu *cpu, const struct ieee *ieee)
{
    uint8_t trapped = ieee->raised & ieee->traps;
    uint8_t inexact = ieee->raised & IEEE_INEXACT ? IEEE_INEXACT | ieee->incremented * DXC_INCREMENTED : 0;
    if (trapped & IEEE_INVALID)
        return IEEE_INVALID;
    if (trapped & (IEEE_OVERFLOW | IEEE_UNDERFLOW))
        return (trapped & (IEEE_OVERFLOW | IEEE_UNDERFLOW)) | inexact;
    uint8_t unflagged = trapped & IEEE_INEXACT ? IEEE_INEXACT | IEEE_QUANTUM : trapped;
    cpu->fpc |= (uint32_t)(ieee->raised & ~unflagged) << FPC_FLAGS_SHIFT;
    return trapped & IEEE_INEXACT ? inexact : trapped;
}

/* After results are stored. */
static void ieee_complete(struct cpu *cpu, const struct ieee *ieee)
{
    uint8_t dxc = ieee_record(cpu, ieee);
    if (dxc)
        data_exception(cpu, dxc);
}

void ieee_deliver(struct cpu *cpu, const struct ieee *ieee, uint32_t r, enum float_size size, uint128 bits, int cc)
{
    ieee_suppress_if_trapped(cpu, ieee);
    set_fpr_bits(cpu, r, size, bits);
    if (cc != KEEP_CC)
        cpu->cc = (uint8_t)cc;
    ieee_complete(cpu, ieee);
}

void ieee_deliver_order(struct cpu *cpu, struct ieee *ieee, enum float_order order, bool signals)
{
    if (signals && order == FLOAT_UNORDERED)
        ieee->raised |= IEEE_INVALID;
    ieee_suppress_if_trapped(cpu, ieee);
    cpu->cc = order;
    ieee_complete(cpu, ieee);
}

static unsigned integer_bits(enum integer_type type)
{
    return type == SIGNED_32 || type == UNSIGNED_32 ? 32 : 64;
}

static bool integer_is_signed(enum integer_type type)
{
    return type == SIGNED_32 || type == SIGNED_64;
}

struct integer integer_in_register(const struct cpu *cpu, uint32_t r, enum integer_type type)
{
    bool negative = integer_is_signed(type) && cpu->gr[r] >> (integer_bits(type) - 1) & 1;
    return (struct integer){(negative ? -cpu->gr[r] : cpu->gr[r]) & wide_mask(integer_bits(type)), negative};
}

bool integer_saturate(struct integer *value, enum integer_type type)
{
    uint128 limit = wide_mask(integer_bits(type) - integer_is_signed(type));
    if (value->negative)
        limit = integer_is_signed(type) ? limit + 1 : 0;
    if (value->magnitude <= limit)
        return false;
    value->magnitude = limit;
    return true;
}

void set_integer_register(struct cpu *cpu, uint32_t r, enum integer_type type, struct integer value)
{
    uint64_t bits = (uint64_t)(value.negative ? -value.magnitude : value.magnitude);
    if (integer_bits(type) == 32)
        set_gr32(cpu, r, (uint32_t)bits);
    else
        cpu->gr[r] = bits;
}

void ieee_heed_inexact_control(const struct cpu *cpu, const struct insn *insn, struct ieee *ieee)
{
    /* A trap for overflow or underflow still tells whether its result is exact. */
    if (extension_field(cpu, insn->m4) & SUPPRESS_INEXACT &&
        !(ieee->raised & ieee->traps & (IEEE_OVERFLOW | IEEE_UNDERFLOW)))
        ieee->raised &= ~IEEE_INEXACT;
}

void ieee_deliver_integer(struct cpu *cpu, const struct insn *insn, struct ieee *ieee, enum integer_type type,
                          struct integer rounded, uint8_t cc)
{
    if (cc == 3)
        rounded = (struct integer){~(uint128)0, true};
    if (integer_saturate(&rounded, type)) {
        ieee->raised = IEEE_INVALID | IEEE_INEXACT;
        ieee->incremented = false;
        cc = 3;
    }
    ieee_heed_inexact_control(cpu, insn, ieee);
    ieee_suppress_if_trapped(cpu, ieee);
    set_integer_register(cpu, insn->r1, type, rounded);
    cpu->cc = cc;
    ieee_complete(cpu, ieee);
}
