/* The I/O instructions of System/370. */
#include "node/cpu/complex.h"
#include "node/cpu/instruction.h"
#include "node/cpu/io_codes.h"
#include "node/cpu/rows/io.h"

enum { LOW_CAW = 72, LOW_CHANNEL_ID = 168, NO_CHANNEL_SET = 0xFFFF };

static struct s370_order order_of(struct cpu *cpu, const struct insn *insn)
{
    return (struct s370_order){.set = cpu->channel_set,
                               .address = (uint16_t)based_address(cpu, insn),
                               .block_multiplexing = cpu->cr[0] & CR0_BLOCK_MULTIPLEXING};
}

static void perform(struct cpu *cpu, const struct insn *insn, s370_instruction *instruction)
{
    struct s370_order order = order_of(cpu, insn);
    cpu->cc = instruction(cpu->channels, &order);
    io_store_csw(cpu, &order);
}

INSTRUCTION(SIO)
{
    struct s370_order order = order_of(cpu, insn);
    order.caw = load_be32(low_storage(cpu, LOW_CAW));
    io_note_start(cpu, s370_start(cpu->channels, &order));
    io_store_csw(cpu, &order);
}

SAME_AS(SIOF, SIO)
DOES(RIO, perform(cpu, insn, s370_resume))
DOES(TIO, perform(cpu, insn, s370_test))
DOES(CLRIO, perform(cpu, insn, s370_clear))
DOES(HIO, perform(cpu, insn, s370_halt))
DOES(HDV, perform(cpu, insn, s370_halt_device))
DOES(TCH, perform(cpu, insn, s370_test_channel))
DOES(CLRCH, perform(cpu, insn, s370_clear_channel))

INSTRUCTION(STIDC)
{
    const struct s370_order order = order_of(cpu, insn);
    uint32_t id;
    cpu->cc = s370_channel_id(cpu->channels, &order, &id);
    if (cpu->cc == 0)
        store_be32(low_storage_to_change(cpu, LOW_CHANNEL_ID, 4), id);
}

static struct cpu *other_user(struct cpu *cpu, uint16_t set)
{
    for (uint32_t number = 0; number < CPUS_MOST; number++) {
        struct cpu *other = complex_cpu(cpu->complex, number);
        if (other && other != cpu && other->channel_set == set)
            return other;
    }
    return NULL;
}

static uint8_t connect_set(struct cpu *cpu, uint16_t set)
{
    const bool taken = other_user(cpu, set);
    cpu->channel_set = taken ? NO_CHANNEL_SET : set;
    return taken;
}

static uint8_t disconnect_set(struct cpu *cpu, uint16_t set)
{
    struct cpu *user = cpu->channel_set == set ? cpu : other_user(cpu, set);
    if (user && user != cpu && !user->stopped)
        return 1;
    if (user)
        user->channel_set = NO_CHANNEL_SET;
    return 0;
}

static void switch_set(struct cpu *cpu, const struct insn *insn, uint8_t (*change)(struct cpu *, uint16_t))
{
    const uint16_t set = (uint16_t)based_address(cpu, insn);
    const uint32_t resets = cpu->resets;
    complex_pause(cpu->complex);
    if (cpu->resets == resets)
        cpu->cc = set < CHANNEL_SUBSYSTEMS ? change(cpu, set) : 3;
    complex_resume(cpu->complex);
    complex_notify_io(cpu->complex);
}

DOES(CONCS, switch_set(cpu, insn, connect_set))
DOES(DISCS, switch_set(cpu, insn, disconnect_set))
