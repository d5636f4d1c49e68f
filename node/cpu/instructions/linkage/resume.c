/* Leaving a program and coming back within one space: BRANCH AND SET AUTHORITY, TRAP and RESUME PROGRAM. */
#include "node/cpu/instructions/general/modes.h"
#include "node/cpu/instructions/linkage/asn.h"
#include "node/cpu/rows/linkage.h"
#include "node/cpu/trace.h"

static uint64_t trace_if_wanted(struct cpu *cpu, struct moded_address target)
{
    struct trace_entry trace = {.length = 0};
    if (tracing_branches(cpu))
        trace_put_branch(&trace, target.address, target.bits > 24);
    return trace_store(cpu, &trace);
}

/* The authority word of the DUCT holds the key mask, then the key and these. */
enum { REDUCED_AUTHORITY = 8, WAS_PROBLEM_STATE = 1, DUCT_RETURN = 32 };

static void set_authority(struct cpu *cpu, uint16_t mask, uint8_t key, bool problem, struct moded_address target)
{
    cpu->cr[3] = (cpu->cr[3] & ~UINT64_C(0xFFFF0000)) | (uint32_t)mask << 16;
    cpu->psw.mask = (cpu->psw.mask & ~PSW_PROBLEM) | (problem ? PSW_PROBLEM : 0);
    branch_setting_mode(cpu, target);
    psw_set_field(cpu, PSW_KEY_SHIFT, 4, key);
}

INSTRUCTION(BSA)
{
    require(cpu, address_space_function(cpu), SPECIAL_OPERATION);
    const bool z = cpu->architecture == ARCH_Z;
    const uint32_t authority_at = duct_origin(cpu) + (z ? 20 : 36), return_at = duct_origin(cpu) + DUCT_RETURN;
    const uint32_t word_return_at = return_at + (z ? 4 : 0);
    const uint32_t real = duct_space(cpu), saved = fetch32(cpu, authority_at, real);
    require(cpu, (insn->r2 == 0) == ((saved & REDUCED_AUTHORITY) != 0), SPECIAL_OPERATION);
    if (insn->r2) {
        const uint8_t key = authorized_key(cpu, G1);
        const struct moded_address target = within_mode(cpu, G2);
        const uint64_t traced = trace_if_wanted(cpu, target);
        store32(cpu, authority_at,
                (uint32_t)key_mask(cpu) << 16 | cpu->key << 4 | REDUCED_AUTHORITY | problem_state(cpu), real);
        if (z)
            store64(cpu, return_at, return_link(cpu), real);
        else
            store32(cpu, word_return_at, (uint32_t)return_link(cpu), real);
        cpu->cr[12] = traced;
        set_authority(cpu, key_mask(cpu) & R1 >> 16, key, true, target);
        return;
    }
    const uint64_t link = mode64(cpu) ? fetch64(cpu, return_at, real) : fetch32(cpu, word_return_at, real);
    const uint64_t traced = trace_if_wanted(cpu, within_mode(cpu, link));
    store32(cpu, authority_at, saved & ~(uint32_t)REDUCED_AUTHORITY, real);
    cpu->cr[12] = traced;
    if (insn->r1)
        set_gr_length(cpu, insn->r1, return_link(cpu));
    set_authority(cpu, saved >> 16, saved >> 4 & 15, saved & WAS_PROBLEM_STATE, within_mode(cpu, link));
}

enum { TRAP_WHOLE_PSW = 0x40000, TRAP_WHOLE_REGISTERS = 0x20000 };

static uint32_t fill_trap_area(const struct cpu *cpu, uint32_t controls, const uint64_t *operand, uint8_t *area)
{
    enum { PSW_AT = 16, REGISTERS_AT = 32 };
    const bool z = cpu->architecture == ARCH_Z;
    const uint32_t size = z && (controls & TRAP_WHOLE_REGISTERS) ? 8 : 4;
    store_be32(area, (cpu->execute.length ? 0x80000000 : 0) | (operand ? 0x40000000 : 0) | reported_length(cpu) << 16);
    store_be32(area + 8, operand ? *operand & 0x7FFFFFFF : 0);
    store_be32(area + 12, cpu->ar[15]);
    psw_store(cpu, area + PSW_AT);
    if (z && !(controls & TRAP_WHOLE_PSW)) {
        store_be64(area + PSW_AT, load_be64(area + PSW_AT) | PSW_SHORT_FORM | (cpu->psw.address & 0x7FFFFFFF));
        store_be64(area + PSW_AT + 8, 0);
    }
    for (uint32_t r = 0; r < 16; r++) {
        if (size == 8)
            store_be64(area + REGISTERS_AT + 8 * r, cpu->gr[r]);
        else
            store_be32(area + REGISTERS_AT + 4 * r, gr32(cpu, r));
    }
    return REGISTERS_AT + 16 * size;
}

static void trap(struct cpu *cpu, const uint64_t *operand)
{
    enum { ENABLED = 1, ON_DOUBLEWORD = 0x7FFFFFF8, SAVE_AREA_AT = 12, PROGRAM_AT = 20 };
    require(cpu, cpu->translating && address_space_function(cpu) && translation_mode(cpu) <= MODE_ACCESS_REGISTER,
            SPECIAL_OPERATION);
    const uint32_t control = table_word(cpu, duct_origin(cpu) + DUCT_TRAP_CONTROL), block = control & ON_DOUBLEWORD;
    require(cpu, control & ENABLED, SPECIAL_OPERATION);
    const uint32_t home = choose_space(cpu, SPACE_CHOSEN_1, virtual_space(cpu, MODE_HOME), cpu->key);
    const uint32_t controls = fetch32(cpu, block, home);
    require(cpu, !mode64(cpu) || (controls & TRAP_WHOLE_PSW), SPECIAL_OPERATION);
    const uint32_t save_area = fetch32(cpu, (block + SAVE_AREA_AT) & 0x7FFFFFFF, home) & ON_DOUBLEWORD;
    const struct moded_address target = {mode64(cpu) ? 64 : 31,
                                         fetch32(cpu, (block + PROGRAM_AT) & 0x7FFFFFFF, home) & 0x7FFFFFFF};
    const uint64_t traced = trace_if_wanted(cpu, target);

    uint8_t area[160] = {0};
    const uint32_t length = fill_trap_area(cpu, controls, operand, area);
    check_store(cpu, (save_area + length - 1) & 0x7FFFFFFF, 1, home);
    for (uint32_t i = 0; i < length; i += 8)
        store64(cpu, (save_area + i) & 0x7FFFFFFF, load_be64(area + i), home);
    cpu->cr[12] = traced;
    set_gr_length(cpu, 15, block);
    branch_setting_mode(cpu, target);
    psw_set_field(cpu, PSW_SPACE_SHIFT, 2, MODE_PRIMARY);
}

DOES(TRAP2, trap(cpu, NULL))
DOES(TRAP4, trap(cpu, (const uint64_t[]){based_address(cpu, insn)}))

/* The halfwords after RESUME PROGRAM: its options, then where in its operand each field is. */
enum resume_parameter { RESUME_OPTIONS, RESUME_PSW, RESUME_ACCESS_REGISTER, RESUME_REGISTER, RESUME_RIGHT_HALF };

static uint16_t resume_parameter(struct cpu *cpu, enum resume_parameter which)
{
    return fetch16(cpu, wrap(cpu, instruction_address(cpu) + 4 + 2 * (uint64_t)which), SPACE_INSTRUCTION);
}

static uint64_t resume_field(struct cpu *cpu, const struct insn *insn, enum resume_parameter which)
{
    return wrap(cpu, based_address(cpu, insn) + (uint64_t)(int16_t)resume_parameter(cpu, which));
}

static struct psw resumed_psw(struct cpu *cpu, const struct insn *insn, bool whole)
{
    const uint64_t at = resume_field(cpu, insn, RESUME_PSW), given = fetch64(cpu, at, insn->b2);
    const uint64_t taken = UINT64_C(0xFF) << PSW_PROGRAM_MASK_SHIFT | PSW_BASIC_ADDRESSING |
                           (cpu->architecture == ARCH_Z ? PSW_EXTENDED_ADDRESSING : 0);
    const struct psw psw = {(cpu->psw.mask & ~taken) | (given & taken),
                            whole ? fetch64(cpu, wrap(cpu, at + 8), insn->b2) : given & 0x7FFFFFFF};
    const enum translation_mode mode = psw.mask >> PSW_SPACE_SHIFT & 3;
    require(cpu, mode != MODE_HOME || !problem_state(cpu), PRIVILEGED_OPERATION);
    require(cpu, mode != MODE_ACCESS_REGISTER || address_space_function(cpu), SPECIAL_OPERATION);
    const bool basic = psw.mask & PSW_BASIC_ADDRESSING, extended = psw.mask & PSW_EXTENDED_ADDRESSING;
    require(cpu, extended ? basic : psw.address >> (basic ? 31 : 24) == 0, SPECIFICATION);
    return psw;
}

INSTRUCTION(RP)
{
    enum { WHOLE_PSW = 4, WHOLE_REGISTER = 2, SPLIT_REGISTER = 1 };
    const uint16_t options = resume_parameter(cpu, RESUME_OPTIONS);
    require(cpu, options <= (cpu->architecture == ARCH_Z ? 7 : 0), SPECIFICATION);
    const uint32_t r = insn->b2 % 16, access = fetch32(cpu, resume_field(cpu, insn, RESUME_ACCESS_REGISTER), insn->b2);
    const uint64_t first = fetch32(cpu, resume_field(cpu, insn, RESUME_REGISTER), insn->b2);
    uint64_t value = (cpu->gr[r] & ~(uint64_t)UINT32_MAX) | first;
    if ((options & WHOLE_REGISTER) && (options & SPLIT_REGISTER))
        value = first << 32 | fetch32(cpu, resume_field(cpu, insn, RESUME_RIGHT_HALF), insn->b2);
    else if (options & WHOLE_REGISTER)
        value = fetch64(cpu, resume_field(cpu, insn, RESUME_REGISTER), insn->b2);
    const struct psw psw = resumed_psw(cpu, insn, options & WHOLE_PSW);
    const uint32_t bits = psw.mask & PSW_EXTENDED_ADDRESSING ? 64 : psw.mask & PSW_BASIC_ADDRESSING ? 31 : 24;
    trace_switching_branch(cpu, psw.address, bits);

    cpu->gr[r] = value;
    cpu->ar[r] = access;
    cpu->cc = psw.mask >> PSW_CC_SHIFT & 3;
    psw_set_field(cpu, PSW_PROGRAM_MASK_SHIFT, 4, psw.mask >> PSW_PROGRAM_MASK_SHIFT);
    branch_setting_mode(cpu, (struct moded_address){bits, psw.address});
    set_translation_mode(cpu, psw.mask >> PSW_SPACE_SHIFT & 3);
}
