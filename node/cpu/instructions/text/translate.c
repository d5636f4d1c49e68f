/* Translation of long operands through a table, and tests against one. */
#include "node/cpu/instructions/stream.h"
#include "node/cpu/rows/text.h"

enum { CC_ENDED = 0, CC_FOUND = 1 };

static uint8_t translate_extended(struct cpu *cpu, uint32_t r1, uint32_t table)
{
    for (int done = 0; stream_length(cpu, r1); done++) {
        if (done == STREAM_QUOTA)
            return CC_UNFINISHED;
        uint32_t argument = fetch_character(cpu, r1, 0, 1);
        if (argument == (uint8_t)cpu->gr[0])
            return CC_FOUND;
        store_character(cpu, r1, fetch_character(cpu, table, argument, 1), 1);
        stream_advance(cpu, r1, 1);
    }
    return CC_ENDED;
}

DOES(TRE, cpu->cc = translate_extended(cpu, even(cpu, insn->r1), insn->r2))

/* From characters of `from` bytes to characters of `to` bytes. The length, beside the target, counts the source. */
ALWAYS_INLINE uint8_t translate(struct cpu *cpu, const struct insn *insn, uint32_t from, uint32_t to)
{
    uint32_t target = even(cpu, insn->r1), source = insn->r2,
             stop = to == 1 ? (uint8_t)cpu->gr[0] : (uint16_t)cpu->gr[0];
    require(cpu, stream_length(cpu, target) % from == 0, SPECIFICATION);
    bool enhanced = has_refinement(cpu, FACILITY_TRANSLATION_2_PLUS), tests = !(enhanced && insn->m3 & 1);
    uint64_t table = cpu->gr[1] & ~(uint64_t)(from == 2 && !enhanced ? 0xFFF : 7);
    for (int done = 0; stream_length(cpu, target); done++) {
        if (done == STREAM_QUOTA)
            return CC_UNFINISHED;
        uint64_t entry = wrap(cpu, table + fetch_character(cpu, source, 0, from) * to);
        uint32_t function = to == 1 ? fetch8(cpu, entry, 1) : fetch16(cpu, entry, 1);
        if (tests && function == stop)
            return CC_FOUND;
        store_character(cpu, target, function, to);
        advance_address(cpu, target, to);
        advance_address(cpu, source, from);
        set_gr_length(cpu, target + 1, cpu->gr[target + 1] - from);
    }
    return CC_ENDED;
}

DOES(TROO, cpu->cc = translate(cpu, insn, 1, 1))
DOES(TROT, cpu->cc = translate(cpu, insn, 1, 2))
DOES(TRTO, cpu->cc = translate(cpu, insn, 2, 1))
DOES(TRTT, cpu->cc = translate(cpu, insn, 2, 2))

static uint8_t translate_and_test(struct cpu *cpu, const struct insn *insn, int direction)
{
    enum { WIDE_ARGUMENTS = 8, WIDE_FUNCTIONS = 4, LIMITED = 2 };
    uint32_t r1 = even(cpu, insn->r1), function = 0;
    uint32_t from = insn->m3 & WIDE_ARGUMENTS ? 2 : 1, to = insn->m3 & WIDE_FUNCTIONS ? 2 : 1;
    require(cpu, stream_length(cpu, r1) % from == 0, SPECIFICATION);
    for (int done = 0; stream_length(cpu, r1); done++) {
        if (done == STREAM_QUOTA)
            return CC_UNFINISHED;
        uint32_t argument = fetch_character(cpu, r1, 0, from);
        if (argument <= UINT8_MAX || !(insn->m3 & LIMITED))
            function = fetch_character(cpu, 1, argument * to, to);
        if (function)
            break;
        advance_address(cpu, r1, (int64_t)direction * from);
        set_gr_length(cpu, r1 + 1, cpu->gr[r1 + 1] - from);
    }
    if (function || (insn->r2 & ~1U) != r1)
        set_gr_length(cpu, insn->r2, function);
    return function ? CC_FOUND : CC_ENDED;
}

DOES(TRTE, cpu->cc = translate_and_test(cpu, insn, 1))
DOES(TRTRE, cpu->cc = translate_and_test(cpu, insn, -1))
