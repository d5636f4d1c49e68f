/* The PSW, the control registers and the prefix. */
#include "node/cpu/executor.h"
#include "node/cpu/instructions/control/authority.h"
#include "node/cpu/interruptions.h"
#include "node/cpu/rows/control.h"
#include "node/cpu/spaces.h"
#include "node/cpu/timers.h"
#include "node/cpu/trace.h"

static void load_psw(struct cpu *cpu, const struct insn *insn, uint32_t size)
{
    uint8_t image[16];
    fetch_bytes(cpu, aligned(cpu, based_address(cpu, insn), 8), image, size, insn->b2);
    trace_mode_switch(cpu, image[3] & 1);
    note_breaking_event(cpu);
    (size == 8 ? psw_load_short : psw_load)(cpu, image);
}

DOES(LPSW, load_psw(cpu, insn, 8))
DOES(LPSWE, load_psw(cpu, insn, 16))

static void set_system_mask(struct cpu *cpu, uint8_t mask)
{
    psw_set_field(cpu, PSW_SYSTEM_MASK_SHIFT, 8, mask);
    require(cpu, psw_is_valid(cpu), SPECIFICATION);
}

static uint8_t store_system_mask(struct cpu *cpu, const struct insn *insn)
{
    const uint8_t mask = (uint8_t)(cpu->psw.mask >> PSW_SYSTEM_MASK_SHIFT);
    store8(cpu, based_address(cpu, insn), mask, insn->b2);
    return mask;
}

INSTRUCTION(SSM)
{
    require(cpu, !(cpu->cr[0] & CR0_SSM_SUPPRESSION), SPECIAL_OPERATION);
    set_system_mask(cpu, fetch8(cpu, based_address(cpu, insn), insn->b2));
}

DOES(STNSM, set_system_mask(cpu, store_system_mask(cpu, insn) & insn->i8))
DOES(STOSM, set_system_mask(cpu, store_system_mask(cpu, insn) | insn->i8))
DOES(SPKA, psw_set_field(cpu, PSW_KEY_SHIFT, 4, authorized_key(cpu, based_address(cpu, insn))))

INSTRUCTION(IPK)
{
    require_extraction_authority(cpu);
    cpu->gr[2] = (cpu->gr[2] & ~UINT64_C(0xFF)) | cpu->key << 4;
}

static void load_control(struct cpu *cpu, const struct insn *insn, uint32_t size)
{
    uint8_t bytes[128];
    const uint32_t count = register_count(insn);
    fetch_bytes(cpu, aligned(cpu, based_address(cpu, insn), size), bytes, count * size, insn->b2);
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t r = (insn->r1 + i) % 16;
        control_register_set(cpu, r,
                             size == 8 ? load_be64(bytes + 8 * i)
                                       : (cpu->cr[r] & ~(uint64_t)UINT32_MAX) | load_be32(bytes + 4 * i));
    }
}

/* Lays out registers R1 to R3 of a set, or their right halves, and returns the length. */
static uint32_t lay_out(const uint64_t *registers, const struct insn *insn, uint32_t size, uint8_t *bytes)
{
    for (uint32_t i = 0; i < register_count(insn); i++) {
        const uint64_t value = registers[(insn->r1 + i) % 16];
        if (size == 8)
            store_be64(bytes + 8 * i, value);
        else
            store_be32(bytes + 4 * i, (uint32_t)value);
    }
    return register_count(insn) * size;
}

static void store_control(struct cpu *cpu, const struct insn *insn, uint32_t size)
{
    uint8_t bytes[128];
    store_bytes(cpu, aligned(cpu, based_address(cpu, insn), size), bytes, lay_out(cpu->cr, insn, size, bytes),
                insn->b2);
}

DOES(LCTL, load_control(cpu, insn, 4))
DOES(LCTLG, load_control(cpu, insn, 8))
DOES(STCTL, store_control(cpu, insn, 4))
DOES(STCTG, store_control(cpu, insn, 8))

INSTRUCTION(SPX)
{
    const uint64_t prefix = prefix_from(cpu, fetch32(cpu, aligned(cpu, based_address(cpu, insn), 4), insn->b2));
    require(cpu, prefix_is_available(cpu, prefix), ADDRESSING);
    prefix_set(cpu, prefix);
}

DOES(STPX, store32(cpu, aligned(cpu, based_address(cpu, insn), 4), (uint32_t)cpu->prefix, insn->b2))
DOES(STAP, store16(cpu, aligned(cpu, based_address(cpu, insn), 2), cpu->number, insn->b2))
DOES(LPP, cpu->program_parameter = fetch64(cpu, based_address(cpu, insn), insn->b2))

static void trace_registers(struct cpu *cpu, const struct insn *insn, uint32_t size)
{
    const uint64_t address = aligned(cpu, based_address(cpu, insn), 4);
    if (!tracing_explicitly(cpu))
        return;
    const uint32_t operand = fetch32(cpu, address, insn->b2);
    if (operand & 0x80000000)
        return;
    const uint64_t now = tod_read_unique(cpu);
    struct trace_entry entry = {.length = 0};
    trace_put(&entry, (0x70 + register_count(insn) - 1) << 8 | (size == 8 ? 0x80 : 0), 2);
    trace_put(&entry, size == 8 ? now >> 8 : now, size == 8 ? 8 : 6);
    trace_put(&entry, now << 8, size == 8 ? 2 : 0);
    trace_put(&entry, operand, 4);
    entry.length += lay_out(cpu->gr, insn, size, entry.bytes + entry.length);
    cpu->cr[12] = trace_store(cpu, &entry);
}

DOES(TRACE, trace_registers(cpu, insn, 4))
DOES(TRACG, trace_registers(cpu, insn, 8))

void check_space_switch(struct cpu *cpu, uint64_t old_designation, uint16_t old_asn, uint64_t new_designation)
{
    const bool old_wants = wants_space_switch_event(cpu, old_designation);
    if (!old_wants && !wants_space_switch_event(cpu, new_designation) && !cpu->per.events)
        return;
    cpu->exception.translation_id = (old_wants ? 0x80000000 : 0) | old_asn;
    program_exception_after(cpu, SPACE_SWITCH);
}

void set_translation_mode(struct cpu *cpu, enum translation_mode to)
{
    const enum translation_mode from = translation_mode(cpu);
    psw_set_field(cpu, PSW_SPACE_SHIFT, 2, to);
    if (from != MODE_HOME && to == MODE_HOME)
        check_space_switch(cpu, cpu->cr[1], primary_asn(cpu), cpu->cr[13]);
    else if (from == MODE_HOME && to != MODE_HOME)
        check_space_switch(cpu, cpu->cr[13], 0, cpu->cr[1]);
}

/* SET and INSERT ADDRESS SPACE CONTROL have the PSW's two bits the other way round. */
static uint32_t swap_two_bits(uint32_t bits)
{
    return (bits & 1) << 1 | bits >> 1;
}

INSTRUCTION(SACF)
{
    const uint32_t code = based_address(cpu, insn) >> 8 & 15;
    require(cpu, cpu->translating || cpu->uses_data_spaces, SPECIAL_OPERATION);
    require(cpu, !cpu->uses_data_spaces || code % 2 == 0, SPECIFICATION);
    require(cpu, code <= (cpu->architecture == ARCH_S370 ? 1 : 3), SPECIFICATION);
    const enum translation_mode to = swap_two_bits(code);
    require(cpu, to != MODE_HOME || !problem_state(cpu), PRIVILEGED_OPERATION);
    require(cpu, to != MODE_ACCESS_REGISTER || address_space_function(cpu), SPECIAL_OPERATION);
    set_translation_mode(cpu, to);
}

INSTRUCTION(SAC)
{
    require(cpu, cpu->cr[0] & CR0_SECONDARY_SPACE, SPECIAL_OPERATION);
    meaning_SACF(cpu, insn);
}

static void require_extraction(struct cpu *cpu)
{
    require_translation(cpu);
    require_extraction_authority(cpu);
}

INSTRUCTION(IAC)
{
    if (!cpu->uses_data_spaces)
        require_extraction(cpu);
    cpu->cc = (uint8_t)swap_two_bits(translation_mode(cpu));
    G1 = (G1 & ~UINT64_C(0xFF00)) | cpu->cc << 8;
}

DOES(EPAR, (require_extraction(cpu), set_r1(cpu, insn, primary_asn(cpu))))
DOES(ESAR, (require_extraction(cpu), set_r1(cpu, insn, secondary_asn(cpu))))

INSTRUCTION(ESEA)
{
    const uint64_t field = 0xFFFF0000, old = cpu->cr[8] & field;
    control_register_set(cpu, 8, (cpu->cr[8] & ~field) | (G1 << 16 & field));
    G1 = (G1 & ~field) | old;
}

INSTRUCTION(TAR)
{
    require(cpu, address_space_function(cpu), SPECIAL_OPERATION);
    const uint32_t alet = cpu->ar[insn->r1];
    if (alet <= 1) {
        cpu->cc = alet ? 3 : 0;
        return;
    }
    const uint16_t eax = R2 >> 16;
    struct aste aste;
    bool fetch_only;
    const enum exception exception = translate_alet(cpu, alet, &eax, &aste, &fetch_only);
    require(cpu, exception != ADDRESSING, ADDRESSING);
    cpu->cc = exception ? 3 : alet & 0x01000000 ? 2 : 1;
}
