/* The clock and timer instructions. */
#include "node/cpu/complex.h"
#include "node/cpu/instructions/general/operands.h"
#include "node/cpu/rows/control.h"
#include "node/cpu/timers.h"

static uint64_t fetch_aligned(struct cpu *cpu, const struct insn *insn)
{
    return fetch64(cpu, aligned(cpu, based_address(cpu, insn), 8), insn->b2);
}

static void store_aligned(struct cpu *cpu, const struct insn *insn, uint64_t value)
{
    store64(cpu, aligned(cpu, based_address(cpu, insn), 8), value, insn->b2);
}

DOES(STCK, (store64(cpu, based_address(cpu, insn), tod_read_unique(cpu), insn->b2), cpu->cc = 0))
DOES(STCKF,
     (store64(cpu, based_address(cpu, insn), complex_tod(cpu->complex) + cpu->timers.epoch, insn->b2), cpu->cc = 0))

INSTRUCTION(STCKE)
{
    uint8_t bytes[16] = {0};
    store_be64(bytes + 1, tod_read_unique(cpu));
    bytes[13] = (uint8_t)(cpu->number + 1); /* the bits after the clock are never all zero */
    store_be16(bytes + 14, (uint16_t)cpu->timers.programmable_field);
    store_bytes(cpu, based_address(cpu, insn), bytes, sizeof bytes, insn->b2);
    cpu->cc = 0;
}

INSTRUCTION(SCK)
{
    tod_set(cpu->complex, fetch_aligned(cpu, insn));
    timers_poll(cpu);
    cpu->cc = 0;
}

INSTRUCTION(SCKC)
{
    cpu->timers.comparator = fetch_aligned(cpu, insn);
    timers_poll(cpu);
}

DOES(STCKC, store_aligned(cpu, insn, cpu->timers.comparator))
DOES(SPT, cpu_timer_set(cpu, fetch_aligned(cpu, insn)))
DOES(STPT, store_aligned(cpu, insn, cpu_timer_read(cpu)))

INSTRUCTION(SCKPF)
{
    require(cpu, gr32(cpu, 0) <= UINT16_MAX, SPECIFICATION);
    cpu->timers.programmable_field = gr32(cpu, 0);
}

INSTRUCTION(ECTG)
{
    const uint64_t first = fetch64(cpu, first_address(cpu, insn), insn->b1), second = second_address(cpu, insn);
    const uint64_t second_operand = fetch64(cpu, second, insn->b2);
    G3 = fetch64(cpu, gr_address(cpu, insn->r3), insn->r3);
    cpu->gr[0] = first - cpu_timer_read(cpu);
    cpu->gr[1] = second_operand;
}
