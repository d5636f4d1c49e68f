#include "node/cpu/per.h"

#include "node/cpu/complex_state.h"
#include "node/cpu/dat.h"
#include "node/cpu/instruction.h"
#include "node/cpu/interruptions.h"

enum { LOW_PER_CODE = 0x96, LOW_PER_ADDRESS = 0x98, LOW_PER_ACCESS_ID = 0xA1 };

#define CR9_BRANCH_ADDRESS_CONTROL BIT(40)
#define CR9_ALTERATION_SPACE_CONTROL BIT(42)

/* The area wraps around the end of storage if it starts after it ends. */
static bool in_watched_area(const struct cpu *cpu, uint64_t first, uint64_t last)
{
    static const uint64_t width[] = {[ARCH_S370] = 0xFFFFFF, [ARCH_ESA390] = 0x7FFFFFFF, [ARCH_Z] = UINT64_MAX};
    const uint64_t start = cpu->cr[10] & width[cpu->architecture], end = cpu->cr[11] & width[cpu->architecture];
    return start <= end ? last >= start && first <= end : last >= start || first <= end;
}

/* A bit for each general register, register 0 leftmost. */
static uint16_t registers_replaced(struct cpu *cpu, const uint8_t *bytes)
{
    struct insn insn;
    const struct instruction *row = decode(cpu->complex->decoders[cpu->architecture], bytes, &insn);
    if (!row)
        return 0;
    if (row->traits & SETS_RANGE) {
        const uint32_t from_zero = 0xFFFF0000U >> ((insn.r3 - insn.r1) % 16U + 1) & 0xFFFF;
        return (uint16_t)(from_zero >> insn.r1 | from_zero << (16 - insn.r1));
    }
    const bool long_operands = row->opcode == 0x0E || row->opcode == 0x0F;
    const bool empty_mask = row->opcode == 0xBF && insn.m3 == 0;
    return (uint16_t)((row->traits & SETS_R1 && !empty_mask ? 0x8000 >> insn.r1 : 0) |
                      (row->traits & SETS_PAIR ? 0xC000 >> insn.r1 : 0) | (long_operands ? 0xC000 >> insn.r2 : 0));
}

void per_note_fetch(struct cpu *cpu, uint64_t address, const uint8_t *bytes)
{
    if (cpu->per.enabled & PER_REGISTER_ALTERATION)
        cpu->per.replaced = registers_replaced(cpu, bytes);
    if (!(cpu->per.enabled & PER_FETCH) || !in_watched_area(cpu, address, address))
        return;
    cpu->per.events |= PER_FETCH | (cpu->per.enabled & PER_NULLIFY);
    if (cpu->per.enabled & PER_NULLIFY) {
        cpu->exception.nullify = true;
        program_exception(cpu, NO_EXCEPTION);
    }
}

/* The addressing-and-translation-mode identification. */
static uint8_t current_modes(const struct cpu *cpu)
{
    const uint64_t mask = cpu->psw.mask;
    return (uint8_t)((mask & PSW_EXTENDED_ADDRESSING ? 0x80 : 0) | 0x40 | (mask & PSW_BASIC_ADDRESSING ? 0x20 : 0) |
                     (mask & PSW_DAT ? 0x10 : 0) | translation_mode(cpu) << 2);
}

void per_begin(struct cpu *cpu, uint64_t address, const uint8_t *bytes)
{
    cpu->per = (struct per_state){.enabled = cpu->per.enabled, .address = address, .modes = current_modes(cpu)};
    for (uint32_t r = 0; r < 16; r++)
        cpu->per.registers[r] = gr32(cpu, r);
    per_note_fetch(cpu, address, bytes);
}

void per_end(struct cpu *cpu)
{
    per_note_registers(cpu, true);
    if (cpu->per.events)
        program_exception_after(cpu, NO_EXCEPTION);
}

void per_note_branch(struct cpu *cpu, uint64_t target)
{
    const bool anywhere = cpu->architecture == ARCH_S370 || !(cpu->cr[9] & CR9_BRANCH_ADDRESS_CONTROL);
    if (anywhere || in_watched_area(cpu, target, target))
        cpu->per.events |= cpu->per.enabled & PER_BRANCH;
}

void per_note_store(struct cpu *cpu, const struct address_space *space, uint64_t address, uint32_t length)
{
    const bool any_space = cpu->architecture == ARCH_S370 || (space->traits & SPACE_UNTRANSLATED) ||
                           !(cpu->cr[9] & CR9_ALTERATION_SPACE_CONTROL);
    if (!in_watched_area(cpu, address, address + length - 1) ||
        !(any_space || (space->designation & ASCE_STORAGE_ALTERATION)))
        return;
    cpu->per.events |= PER_STORAGE_ALTERATION;
    cpu->per.space_id = space->mode;
    cpu->per.access_id = space->access_register;
}

void per_note_store_real(struct cpu *cpu)
{
    const uint16_t both = PER_STORAGE_ALTERATION | PER_STORE_REAL;
    cpu->per.events = (cpu->per.events & ~both) | ((cpu->per.enabled & both) == both ? both : 0);
}

void per_note_registers(struct cpu *cpu, bool completed)
{
    if (!(cpu->per.enabled & PER_REGISTER_ALTERATION) || !cpu->per.modes)
        return;
    uint16_t altered = completed ? cpu->per.replaced : 0;
    for (uint32_t r = 0; r < 16; r++)
        altered |= cpu->per.registers[r] != gr32(cpu, r) ? 0x8000 >> r : 0;
    if (altered & cpu->cr[9])
        cpu->per.events |= PER_REGISTER_ALTERATION;
    cpu->per.modes = 0;
}

bool per_store_events(struct cpu *cpu)
{
    const struct per_state *per = &cpu->per;
    if (!per->events)
        return false;
    const bool s370 = cpu->architecture == ARCH_S370;
    store_be16(low_storage_to_change(cpu, LOW_PER_CODE, 2), per->events | (s370 ? 0 : per->modes | per->space_id));
    if (cpu->architecture == ARCH_Z)
        store_be64(low_storage_to_change(cpu, LOW_PER_ADDRESS, 8), per->address);
    else
        store_be32(low_storage_to_change(cpu, LOW_PER_ADDRESS, 4), (uint32_t)per->address);
    if (!s370 && (per->events & PER_STORAGE_ALTERATION))
        *low_storage_to_change(cpu, LOW_PER_ACCESS_ID, 1) = per->access_id;
    cpu->per.events = 0;
    return true;
}
