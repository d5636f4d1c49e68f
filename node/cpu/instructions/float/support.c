/* Loads, stores and controls that serve every radix, and conversion between binary and hexadecimal. */
#include "node/cpu/arithmetic/binary.h"
#include "node/cpu/instructions/float/ieee.h"
#include "node/cpu/rows/float.h"

ALWAYS_INLINE void load(struct cpu *cpu, const struct insn *insn, enum float_size size, enum float_source source,
                        enum sign_change change)
{
    set_fpr_bits(cpu, insn->r1, size, change_sign(checked_second_bits(cpu, insn, size, size, source), size, change));
}

DOES(LER, load(cpu, insn, SHORT, REGISTER, KEEP_SIGN))
DOES(LDR, load(cpu, insn, LONG, REGISTER, KEEP_SIGN))
DOES(LXR, load(cpu, insn, EXTENDED, REGISTER, KEEP_SIGN))
DOES(LE, load(cpu, insn, SHORT, STORAGE, KEEP_SIGN))
DOES(LD, load(cpu, insn, LONG, STORAGE, KEEP_SIGN))
DOES(LPDFR, load(cpu, insn, LONG, REGISTER, MAKE_POSITIVE))
DOES(LNDFR, load(cpu, insn, LONG, REGISTER, MAKE_NEGATIVE))
DOES(LCDFR, load(cpu, insn, LONG, REGISTER, INVERT_SIGN))
SAME_AS(LEY, LE)
SAME_AS(LDY, LD)

ALWAYS_INLINE uint64_t *checked_fpr(struct cpu *cpu, uint32_t r)
{
    check_fpr(cpu, r, LONG);
    return &cpu->fpr[r];
}

DOES(CPSDR, load(cpu, insn, LONG, REGISTER, *checked_fpr(cpu, insn->r3) >> 63 ? MAKE_NEGATIVE : MAKE_POSITIVE))
DOES(STE, store32(cpu, indexed_address(cpu, insn), *checked_fpr(cpu, insn->r1) >> 32, insn->b2))
DOES(STD, store64(cpu, indexed_address(cpu, insn), *checked_fpr(cpu, insn->r1), insn->b2))
DOES(LDGR, *checked_fpr(cpu, insn->r1) = cpu->gr[insn->r2])
DOES(LGDR, cpu->gr[insn->r1] = *checked_fpr(cpu, insn->r2))
SAME_AS(STEY, STE)
SAME_AS(STDY, STD)

ALWAYS_INLINE void load_zero(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    check_fpr(cpu, insn->r1, size);
    set_fpr_bits(cpu, insn->r1, size, 0);
}

DOES(LZER, load_zero(cpu, insn, SHORT))
DOES(LZDR, load_zero(cpu, insn, LONG))
DOES(LZXR, load_zero(cpu, insn, EXTENDED))

static void set_fpc(struct cpu *cpu, uint32_t value)
{
    uint32_t defined = 0xF8F8FF03, rounding = value & FPC_BINARY_ROUNDING;
    if (has_facility(cpu, FACILITY_FP_SUPPORT))
        defined |= FPC_DECIMAL_ROUNDING;
    if (has_facility(cpu, FACILITY_FP_EXTENSION))
        defined |= IEEE_QUANTUM << FPC_MASKS_SHIFT | IEEE_QUANTUM << FPC_FLAGS_SHIFT | FPC_BINARY_ROUNDING;
    require(cpu, !(value & ~defined) && (rounding <= ROUND_DOWN || rounding == ROUND_FOR_SHORTER), SPECIFICATION);
    cpu->fpc = value;
}

/* The flags are kept, and one that the new masks enable simulates its exception. */
static void set_fpc_and_signal(struct cpu *cpu, uint32_t value)
{
    enum { DXC_SIMULATED = 0x03 };
    uint8_t flags = cpu->fpc >> FPC_FLAGS_SHIFT, enabled = flags & value >> FPC_MASKS_SHIFT;
    set_fpc(cpu, value | (uint32_t)flags << FPC_FLAGS_SHIFT);
    if (!enabled)
        return;
    uint8_t first = 0x80000000U >> __builtin_clz(enabled);
    uint8_t inexact = first & (IEEE_OVERFLOW | IEEE_UNDERFLOW) ? flags & IEEE_INEXACT : 0;
    data_exception(cpu, first | inexact | DXC_SIMULATED);
}

static void set_fpc_field(struct cpu *cpu, uint32_t field, uint32_t value)
{
    cpu->fpc = (cpu->fpc & ~field) | (value & field);
}

#define CONTROLS_FPC(mnemonic, dxc, expression) DOES(mnemonic, require_afp(cpu, dxc); expression)

CONTROLS_FPC(EFPC, DXC_BFP_INSTRUCTION, set_gr32(cpu, insn->r1, cpu->fpc))
CONTROLS_FPC(STFPC, DXC_BFP_INSTRUCTION, store32(cpu, based_address(cpu, insn), cpu->fpc, insn->b2))
CONTROLS_FPC(SFPC, DXC_BFP_INSTRUCTION, set_fpc(cpu, gr32(cpu, insn->r1)))
CONTROLS_FPC(LFPC, DXC_BFP_INSTRUCTION, set_fpc(cpu, fetch32(cpu, based_address(cpu, insn), insn->b2)))
CONTROLS_FPC(SFASR, DXC_DFP_INSTRUCTION, set_fpc_and_signal(cpu, gr32(cpu, insn->r1)))
CONTROLS_FPC(LFAS, DXC_DFP_INSTRUCTION, set_fpc_and_signal(cpu, fetch32(cpu, based_address(cpu, insn), insn->b2)))
CONTROLS_FPC(SRNM, DXC_BFP_INSTRUCTION, set_fpc_field(cpu, FPC_BINARY_ROUNDING, based_address(cpu, insn) & 3))
CONTROLS_FPC(SRNMT, DXC_DFP_INSTRUCTION,
             set_fpc_field(cpu, FPC_DECIMAL_ROUNDING, based_address(cpu, insn) << FPC_DECIMAL_ROUNDING_SHIFT))

INSTRUCTION(SRNMB)
{
    require_afp(cpu, DXC_BFP_INSTRUCTION);
    uint8_t rounding = (uint8_t)based_address(cpu, insn);
    require(cpu, rounding <= FPC_BINARY_ROUNDING, SPECIFICATION);
    set_fpc(cpu, (cpu->fpc & ~FPC_BINARY_ROUNDING) | rounding);
}

/* Always exact. What is out of range becomes a zero or the greatest number, and a NaN the greatest positive one. */
static void binary_to_hex(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    struct binary value = binary_unpack(checked_second_bits(cpu, insn, LONG, size, REGISTER), binary_format_of(size));
    struct hex result = hex_from_binary(value);
    cpu->cc = binary_sign_code(value);
    if (value.kind >= FLOAT_INFINITY || result.characteristic > HEX_GREATEST_CHARACTERISTIC) {
        result = hex_greatest(value.negative && !binary_is_nan(value));
        cpu->cc = 3;
    } else if (value.kind == FLOAT_ZERO || result.characteristic < 0) {
        result = (struct hex){.negative = value.negative};
    }
    set_fpr_bits(cpu, insn->r1, LONG, hex_to_bits(result, LONG));
}

static void hex_to_binary(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    struct binary value = binary_from_hex(hex_from_bits(checked_second_bits(cpu, insn, size, LONG, REGISTER), LONG));
    struct ieee ieee = {.rounding = insn->m3 ? basic_rounding(cpu, insn->m3) : ROUND_TOWARD_ZERO};
    set_fpr_bits(cpu, insn->r1, size, binary_pack(&ieee, value, binary_format_of(size)));
    cpu->cc = ieee.raised & IEEE_OVERFLOW ? 3 : binary_sign_code(value);
}

DOES(THDER, binary_to_hex(cpu, insn, SHORT))
DOES(THDR, binary_to_hex(cpu, insn, LONG))
DOES(TBEDR, hex_to_binary(cpu, insn, SHORT))
DOES(TBDR, hex_to_binary(cpu, insn, LONG))
