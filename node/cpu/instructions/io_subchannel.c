/* The I/O instructions of ESA/390 and z/Architecture. */
#include "node/cpu/instruction.h"
#include "node/cpu/io_codes.h"
#include "node/cpu/rows/io.h"

static uint32_t subchannel_id(struct cpu *cpu)
{
    require(cpu, css_id_is_valid(gr32(cpu, 1)), OPERAND);
    return gr32(cpu, 1);
}

static uint64_t word_operand(struct cpu *cpu, const struct insn *insn)
{
    return aligned(cpu, based_address(cpu, insn), 4);
}

DOES(CSCH, cpu->cc = css_clear(cpu->channels, subchannel_id(cpu)))
DOES(HSCH, cpu->cc = css_halt(cpu->channels, subchannel_id(cpu)))
DOES(RSCH, io_note_start(cpu, css_resume(cpu->channels, subchannel_id(cpu))))
DOES(XSCH, cpu->cc = css_cancel(cpu->channels, subchannel_id(cpu)))

INSTRUCTION(SSCH)
{
    uint8_t orb[ORB_SIZE];
    fetch_bytes(cpu, word_operand(cpu, insn), orb, sizeof orb, insn->b2);
    require(cpu, css_orb_is_valid(orb), OPERAND);
    io_note_start(cpu, css_start(cpu->channels, subchannel_id(cpu), orb));
}

INSTRUCTION(MSCH)
{
    uint8_t schib[SCHIB_SIZE];
    fetch_bytes(cpu, word_operand(cpu, insn), schib, sizeof schib, insn->b2);
    require(cpu, css_schib_is_valid(schib), OPERAND);
    cpu->cc = css_modify(cpu->channels, subchannel_id(cpu), schib);
}

/* The operand is checked first, so that an exception loses no status. */
static void store_block(struct cpu *cpu, const struct insn *insn, uint32_t size,
                        uint8_t (*fill)(struct channels *, uint32_t, uint8_t *))
{
    const uint64_t address = word_operand(cpu, insn);
    const uint32_t id = subchannel_id(cpu);
    uint8_t block[IRB_SIZE];
    check_store(cpu, address, size, insn->b2);
    const uint8_t cc = fill(cpu->channels, id, block);
    if (cc != 3)
        store_bytes(cpu, address, block, size, insn->b2);
    cpu->cc = cc;
}

DOES(STSCH, store_block(cpu, insn, SCHIB_SIZE, css_store))
DOES(TSCH, store_block(cpu, insn, IRB_SIZE, css_test))

/* The last function brings the buffers' states up to date, which they always are. */
INSTRUCTION(SIGA)
{
    enum { OUTPUT, INPUT, SYNCHRONIZE };
    const uint32_t function = gr32(cpu, 0);
    require(cpu, function <= SYNCHRONIZE, SPECIFICATION);
    cpu->cc = css_signal_adapter(cpu->channels, subchannel_id(cpu),
                                 function == OUTPUT ? QUEUES_HAVE_OUTPUT : QUEUES_HAVE_ROOM, gr32(cpu, 2));
}

INSTRUCTION(TPI)
{
    const uint64_t address = word_operand(cpu, insn);
    struct css_interruption interruption;
    if (address)
        check_store(cpu, address, 8, insn->b2);
    const bool taken = css_take_interruption(cpu->channels, io_enabled_subclasses(cpu), &interruption);
    if (taken && address)
        store64(cpu, address, (uint64_t)interruption.id << 32 | interruption.parameter, insn->b2);
    else if (taken)
        io_store_interruption_code(cpu, &interruption);
    cpu->cc = taken;
}

INSTRUCTION(STCRW)
{
    const uint64_t address = word_operand(cpu, insn);
    check_store(cpu, address, 4, insn->b2);
    const uint32_t report = css_take_report(cpu->channels);
    store32(cpu, address, report, insn->b2);
    cpu->cc = !report;
}

INSTRUCTION(STCPS)
{
    uint8_t bits[32];
    css_store_path_status(cpu->channels, bits);
    store_bytes(cpu, aligned(cpu, based_address(cpu, insn), sizeof bits), bits, sizeof bits, insn->b2);
}

INSTRUCTION(SAL)
{
    require(cpu, !(gr32(cpu, 1) & 0x8000FFFF), OPERAND);
    css_set_address_limit(cpu->channels, gr32(cpu, 1));
}

INSTRUCTION(RCHP)
{
    require(cpu, gr32(cpu, 1) <= UINT8_MAX, OPERAND);
    cpu->cc = css_reset_path(cpu->channels, (uint8_t)gr32(cpu, 1));
}

INSTRUCTION(SCHM)
{
    const uint64_t origin = cpu->architecture == ARCH_Z ? cpu->gr[2] : gr32(cpu, 2);
    const bool updates_blocks = gr32(cpu, 1) & 2;
    require(cpu, !updates_blocks || cpu->architecture == ARCH_Z || origin <= INT32_MAX, OPERAND);
    require(cpu, css_set_monitor(cpu->channels, gr32(cpu, 1), origin), OPERAND);
}

INSTRUCTION(CHSC)
{
    const uint64_t address = aligned(cpu, gr_address(cpu, insn->r1), CHSC_BLOCK_SIZE);
    uint8_t *page = store_pointer(cpu, address, CHSC_BLOCK_SIZE, insn->r1);
    uint8_t block[CHSC_BLOCK_SIZE];
    memcpy(block, page, sizeof block);
    require(cpu, css_call(cpu->channels, block), OPERAND);
    memcpy(page, block, sizeof block);
    cpu->cc = 0;
}
