/* Display and alter of a CPU's registers. */
#include <inttypes.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/parse.h"
#include "node/operator/display.h"
#include "node/operator/groups.h"

/* NUMBER=VALUE, with the number in decimal or as one hexadecimal digit. */
static bool parse_assignment(const char *text, uint64_t most, uint64_t *r, uint64_t *value, struct error *error)
{
    char *copy = alloc_string(text), *rest = copy;
    const char *name = strsep(&rest, "=");
    const bool good = rest && (parse_decimal(name, 0, 15, r) || parse_hex(name, 15, r)) && parse_hex(rest, most, value);
    free(copy);
    return good ||
           FAIL(error, "%s sets no register; write 0 to 15, =, and a hexadecimal value up to %" PRIX64, text, most);
}

static void set_register(struct cpu *cpu, enum register_file file, uint32_t r, uint64_t value)
{
    if (file == GENERAL_REGISTERS)
        cpu->gr[r] = value;
    else if (file == FLOATING_REGISTERS)
        cpu->fpr[r] = value;
    else if (file == CONTROL_REGISTERS)
        control_register_set(cpu, r, value);
    else
        access_register_set(cpu, r, (uint32_t)value);
}

static bool registers(struct call *call)
{
    struct cpu *cpu = call_cpu(call);
    if (!cpu)
        return false;
    const enum register_file file = (enum register_file)call->verb->variant;
    const bool wide = file == FLOATING_REGISTERS || (cpu->architecture == ARCH_Z && file != ACCESS_REGISTERS);
    for (int pass = 0; pass < 2; pass++) { /* all are checked before any is set */
        for (size_t i = 0; i < call->count; i++) {
            uint64_t r, value;
            if (!parse_assignment(call->operands[i], wide ? UINT64_MAX : UINT32_MAX, &r, &value, call->error))
                return false;
            if (pass)
                set_register(cpu, file, (uint32_t)r, value);
        }
    }
    display_registers(cpu, file, log_message);
    return true;
}

static bool floating_control(struct call *call)
{
    struct cpu *cpu = call_cpu(call);
    uint64_t value;
    if (!cpu || (call->count && !call_hex(call, 0, UINT32_MAX, &value)))
        return false;
    cpu->fpc = call->count ? (uint32_t)value : cpu->fpc;
    log_message("HHC02276I", "Floating point control register: %08X", cpu->fpc);
    return true;
}

static bool breaking_event(struct call *call)
{
    struct cpu *cpu = call_cpu(call);
    return cpu && (!call->count || call_hex(call, 0, UINT64_MAX, &cpu->breaking_event)) &&
           call_show(call, "%016" PRIX64, cpu->breaking_event);
}

static bool prefix(struct call *call)
{
    struct cpu *cpu = call_cpu(call);
    uint64_t address;
    if (!cpu || (call->count && !call_hex(call, 0, INT32_MAX, &address)))
        return false;
    if (call->count) {
        const uint64_t size = cpu->architecture == ARCH_Z ? 0x2000 : 0x1000;
        address -= address % size;
        if (!storage_holds(cpu->storage, address, size)) {
            log_message("HHC02290E", "A:%016" PRIX64 "  Addressing exception", address);
            return unreachable((struct address_kind){.letter = 'A'}, address, ADDRESSING, call->error);
        }
        prefix_set(cpu, address);
    }
    log_message("HHC02277I", "Prefix register: %016" PRIX64, cpu->prefix);
    return true;
}

static const char *const space_names[] = {"pri", "ar", "sec", "home"};

enum psw_part { SYSTEM_MASK, KEY, STATE_BITS, SPACE, CONDITION, PROGRAM_MASK, ADDRESSING_MODE, ADDRESS, PSW_PARTS };

static bool parse_psw_part(const struct cpu *cpu, const char *text, enum psw_part *part, uint64_t *value)
{
    static const char *const names[PSW_PARTS] = {"sm", "pk", "cmwp", "as", "cc", "pm", "am", "ia"};
    static const uint64_t most[PSW_PARTS] = {0xFF, 15, 15, 3, 3, 15, 64, UINT64_MAX};
    for (*part = 0; *part < PSW_PARTS; ++*part) {
        const char *given = parse_option(text, names[*part]);
        if (!given)
            continue;
        if (*part == SPACE)
            return (*value = (uint64_t)choice_index(given, "pri ar sec home")) <= most[SPACE];
        if (*part != KEY && *part != ADDRESSING_MODE)
            return parse_hex(given, *part == ADDRESS && cpu->architecture != ARCH_Z ? INT32_MAX : most[*part], value);
        return parse_decimal(given, 0, most[*part], value) &&
               (*part == KEY || *value == 24 || (*value == 31 && cpu->architecture != ARCH_S370) ||
                (*value == 64 && cpu->architecture == ARCH_Z));
    }
    return false;
}

static void set_psw_part(struct cpu *cpu, enum psw_part part, uint64_t value)
{
    static const struct {
        uint32_t shift, width;
    } fields[] = {
        [SYSTEM_MASK] = {PSW_SYSTEM_MASK_SHIFT, 8},   [KEY] = {PSW_KEY_SHIFT, 4},
        [STATE_BITS] = {PSW_KEY_SHIFT - 4, 4},        [SPACE] = {PSW_SPACE_SHIFT, 2},
        [PROGRAM_MASK] = {PSW_PROGRAM_MASK_SHIFT, 4},
    };
    if (part == CONDITION)
        cpu->cc = (uint8_t)value;
    else if (part == ADDRESSING_MODE)
        psw_set_addressing(cpu, (uint32_t)value);
    else if (part == ADDRESS)
        cpu->psw.address = value;
    else
        psw_set_field(cpu, fields[part].shift, fields[part].width, value);
}

static bool status_word(struct call *call)
{
    struct cpu *cpu = call_cpu(call);
    if (!cpu)
        return false;
    for (int pass = 0; pass < 2; pass++) {
        for (size_t i = 0; i < call->count; i++) {
            enum psw_part part;
            uint64_t value;
            if (!parse_psw_part(cpu, call->operands[i], &part, &value))
                return FAIL(call->error, "%s does not fit this PSW; write psw %s", call->operands[i],
                            call->verb->usage);
            if (pass)
                set_psw_part(cpu, part, value);
        }
    }
    if (call->count)
        psw_changed(cpu);
    const uint64_t mask = cpu->psw.mask;
    log_message("HHC02278I", "Program status word: %s", psw_as_text(cpu).text);
    log_message("HHC02300I", "sm=%02X pk=%u cmwp=%X as=%s cc=%u pm=%X am=%d ia=%" PRIX64,
                (unsigned)(mask >> PSW_SYSTEM_MASK_SHIFT), (unsigned)(mask >> PSW_KEY_SHIFT & 15),
                (unsigned)(mask >> (PSW_KEY_SHIFT - 4) & 15), space_names[translation_mode(cpu)], cpu->cc,
                (unsigned)(mask >> PSW_PROGRAM_MASK_SHIFT & 15), __builtin_popcountll(cpu->address_mask),
                cpu->psw.address);
    return true;
}

enum { TRAITS = VERB_GUEST | VERB_PAUSED };

static const struct verb verbs[] = {
    {"gpr", registers, 0, 16, TRAITS, "[N=HEX...]", "Show or set general registers", NULL, GENERAL_REGISTERS},
    {"fpr", registers, 0, 16, TRAITS, "[N=HEX...]", "Show or set floating-point registers", NULL, FLOATING_REGISTERS},
    {"cr", registers, 0, 16, TRAITS, "[N=HEX...]", "Show or set control registers", NULL, CONTROL_REGISTERS},
    {"ar", registers, 0, 16, TRAITS, "[N=HEX...]", "Show or set access registers", NULL, ACCESS_REGISTERS},
    {"fpc", floating_control, 0, 1, TRAITS, "[HEX]", "Show or set the floating-point control register", NULL, 0},
    {"bear", breaking_event, 0, 1, TRAITS, "[HEX]", "Show or set the breaking-event address", NULL, 0},
    {"pr", prefix, 0, 1, TRAITS, "[HEX]", "Show or set the prefix", NULL, 0},
    {"psw", status_word, 0, PSW_PARTS, TRAITS,
     "[sm=HEX] [pk=N] [cmwp=HEX] [as=pri|ar|sec|home] [cc=N] [pm=HEX] [am=24|31|64] [ia=HEX]",
     "Show or set the program status word", NULL, 0},
};

const struct verb_group registers_verbs = {"Registers", verbs, .count = COUNT_OF(verbs)};
