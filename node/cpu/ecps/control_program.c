/* The assists for CP. Each instruction stands at the head of the routine that it replaces: it either does the whole
 * job and branches away, or goes on into that routine. Names of fields are VM/370's. */
#include "node/cpu/complex_state.h"
#include "node/cpu/dat.h"
#include "node/cpu/ecps/attempt.h"
#include "node/cpu/executor.h"
#include "node/cpu/rows/ecps.h"

enum { PAGE_BYTES = 4096, RUNNING_USER = 11, RETURN_REGISTER = 14 };

/* The core table has an entry for each real page. */
enum { CORE_ENTRY_BYTES = 16, CORFPNT = 0, CORLCNT = 4, CORFLAG = 8 };
enum { CORIOLCK = 0x80, CORSHARE = 0x08, CORCP = 0x02 };

typedef void routine(struct attempt *attempt, uint32_t first, uint32_t second);

static bool begin(struct attempt *attempt, struct cpu *cpu, enum ecps_assist assist)
{
    require(cpu, !cpu->host, OPERATION);
    return (cpu->cr[6] & CR6_CONTROL_PROGRAM_ASSISTS) && attempt_begin(attempt, cpu, assist);
}

static void offer(struct cpu *cpu, const struct insn *insn, enum ecps_assist assist, routine *run)
{
    struct attempt attempt;
    if (!begin(&attempt, cpu, assist))
        return;
    attempt_needs(&attempt, !cpu->interlocking, "several CPUs are online, and the assists take none of CP's locks");
    attempt_needs(&attempt, !cpu->translating && !cpu->key && !cpu->per.enabled, "DAT, a key or PER is in use");
    run(&attempt, (uint32_t)first_address(cpu, insn), (uint32_t)second_address(cpu, insn));
}

static void return_to_caller(struct cpu *cpu)
{
    branch_to(cpu, gr_address(cpu, RETURN_REGISTER));
}

static void return_success(struct cpu *cpu)
{
    cpu->cc = 0;
    return_to_caller(cpu);
}

/* `pointer` addresses a word that addresses the table. */
static uint32_t core_entry(struct attempt *attempt, uint32_t pointer, uint32_t real)
{
    attempt_needs(attempt, real <= REAL_ADDRESS_MASK && storage_holds(attempt->cpu->storage, real, 1),
                  "the page is beyond the core table");
    return attempt_word(attempt, pointer) + real / PAGE_BYTES * CORE_ENTRY_BYTES;
}

/* DMKFRE keeps small blocks on a chain for each size. `subpools` is the largest such size, in doublewords, and then
 * the heads of the chains; `offsets` has a byte for each size that picks its head. */
static uint32_t chain_head(struct attempt *attempt, uint32_t subpools, uint32_t offsets)
{
    const uint32_t doublewords = gr32(attempt->cpu, 0);
    attempt_needs(attempt, doublewords && doublewords <= attempt_word(attempt, subpools), "no subpool has that size");
    return subpools + 4 + attempt_byte(attempt, offsets + doublewords);
}

enum trace_code { TRACE_ASSISTED_FREE = 0x86, TRACE_ASSISTED_FRET = 0x87 };

static void trace_block(struct attempt *attempt, enum trace_code code, uint32_t block)
{
    enum { TRACSTRT = 0x0C, TRACEND = 0x10, TRACCURR = 0x14, TRACFLG1 = 0x400, TRACING_STORAGE = 0x04 };
    const struct cpu *cpu = attempt->cpu;
    if (!(attempt_byte(attempt, TRACFLG1) & TRACING_STORAGE))
        return;
    const uint32_t words[] = {(uint32_t)code << 24 | (uint32_t)gr_address(cpu, RUNNING_USER), gr32(cpu, 0), block,
                              gr32(cpu, RETURN_REGISTER)};
    const uint32_t start = attempt_word(attempt, TRACSTRT), end = attempt_word(attempt, TRACEND);
    const uint32_t entry = attempt_word(attempt, TRACCURR), next = entry + sizeof words;
    attempt_needs(attempt, start <= entry && entry < end, "the trace pointer is outside the trace table");
    for (uint32_t i = 0; i < COUNT_OF(words); i++)
        attempt_write(attempt, entry + 4 * i, 4, words[i]);
    attempt_write(attempt, TRACCURR, 4, next < end ? next : start);
}

static void obtain_block(struct attempt *attempt, uint32_t subpools, uint32_t offsets)
{
    const uint32_t head = chain_head(attempt, subpools, offsets), block = attempt_word(attempt, head);
    attempt_needs(attempt, block, "the subpool is empty");
    attempt_write(attempt, head, 4, attempt_word(attempt, block));
    trace_block(attempt, TRACE_ASSISTED_FREE, block);
    if (!attempt_finish(attempt))
        return;
    set_gr32(attempt->cpu, 1, block);
    return_success(attempt->cpu);
}

static void release_block(struct attempt *attempt, uint32_t subpools, uint32_t list)
{
    enum { CORE_TABLE = 0, FREE_STORAGE_MARK = 4, OFFSETS = 11 };
    const uint32_t block = (uint32_t)gr_address(attempt->cpu, 1), head = chain_head(attempt, subpools, list + OFFSETS);
    const uint32_t page = core_entry(attempt, list + CORE_TABLE, block), former = attempt_word(attempt, head);
    attempt_needs(attempt,
                  attempt_word(attempt, page + CORFPNT) == attempt_word(attempt, list + FREE_STORAGE_MARK) &&
                      attempt_byte(attempt, page + CORFLAG) == CORCP,
                  "the page is not permanent free storage");
    attempt_needs(attempt, former != block, "the block is already free");
    attempt_write(attempt, block, 4, former);
    attempt_write(attempt, head, 4, block);
    trace_block(attempt, TRACE_ASSISTED_FRET, block);
    if (attempt_finish(attempt))
        return_to_caller(attempt->cpu);
}

/* The count means something only while the flag is on. */
static void add_lock(struct attempt *attempt, uint32_t page)
{
    const uint8_t flags = attempt_byte(attempt, page + CORFLAG);
    attempt_write(attempt, page + CORLCNT, 4, flags & CORIOLCK ? attempt_word(attempt, page + CORLCNT) + 1 : 1);
    attempt_write(attempt, page + CORFLAG, 1, flags | CORIOLCK);
}

static void lock_page(struct attempt *attempt, uint32_t core_table, uint32_t real)
{
    add_lock(attempt, core_entry(attempt, core_table, real));
    if (attempt_finish(attempt))
        return_success(attempt->cpu);
}

static void unlock_page(struct attempt *attempt, uint32_t list, uint32_t real)
{
    enum { STORAGE_SIZE = 0, CORE_TABLE = 4 };
    attempt_needs(attempt, real + PAGE_BYTES - 1 <= attempt_word(attempt, list + STORAGE_SIZE),
                  "the page is beyond CP's storage");
    const uint32_t page = core_entry(attempt, list + CORE_TABLE, real), locks = attempt_word(attempt, page + CORLCNT);
    const uint8_t flags = attempt_byte(attempt, page + CORFLAG);
    attempt_needs(attempt, (flags & CORIOLCK) && locks, "the page is not locked");
    attempt_write(attempt, page + CORLCNT, 4, locks - 1);
    if (locks == 1)
        attempt_write(attempt, page + CORFLAG, 1, flags & ~(CORIOLCK | CORCP));
    if (attempt_finish(attempt))
        return_to_caller(attempt->cpu);
}

static bool page_is_changed(const struct cpu *cpu, uint32_t real)
{
    const uint64_t page = apply_prefix(cpu, real - real % PAGE_BYTES);
    return (*storage_key(cpu->storage, page) | *storage_key(cpu->storage, page + FRAME_SIZE)) & KEY_CHANGED;
}

/* The TRANS macro: register 1 is a user's address, and register 2 gets the real one. */
static void find_page(struct attempt *attempt, uint32_t core_table, uint32_t when_resident)
{
    struct cpu *cpu = attempt->cpu;
    const struct translation found = dat_translate(cpu, cpu->cr[1], gr_address(cpu, 1));
    attempt_needs(attempt, !found.exception && gr32(cpu, 1) <= REAL_ADDRESS_MASK, "the page is not resident");
    const uint32_t real = (uint32_t)found.address, page = core_entry(attempt, core_table, real);
    if (attempt_byte(attempt, page + CORFLAG) & CORSHARE)
        attempt_needs(attempt, !page_is_changed(cpu, real), "a shared page has been changed");
    if (attempt->assist == ECPS_TRLOK)
        add_lock(attempt, page);
    if (!attempt_finish(attempt))
        return;
    set_gr32(cpu, 2, real);
    cpu->cc = 0;
    branch_to(cpu, when_resident);
}

/* DMKSCN finds a channel's block, a control unit's and a device's, each through a table of halfword offsets. */
enum { NO_BLOCK = 0x8000 };

static uint32_t block_offset(struct attempt *attempt, uint32_t table, uint32_t index)
{
    const uint32_t offset = (uint32_t)attempt_read(attempt, table + 2 * index, 2);
    attempt_needs(attempt, !(offset & NO_BLOCK), "there is no such unit");
    return offset;
}

static bool return_blocks(struct attempt *attempt, uint32_t channel, uint32_t control_unit, uint32_t device)
{
    if (!attempt_finish(attempt))
        return false;
    set_gr32(attempt->cpu, 6, channel);
    set_gr32(attempt->cpu, 7, control_unit);
    set_gr32(attempt->cpu, 8, device);
    return_success(attempt->cpu);
    return true;
}

/* The operands are VMCHTBL and VMCHSTRT in the user's VMBLOK. */
static void find_virtual_unit(struct attempt *attempt, uint32_t channel_table, uint32_t arrays)
{
    enum { CHANNELS = 0, CONTROL_UNITS = 4, DEVICES = 8, VCHCUTBL = 8, VCUDVTBL = 8 };
    const uint32_t unit = gr32(attempt->cpu, 1);
    const uint32_t channel =
        attempt_word(attempt, arrays + CHANNELS) + block_offset(attempt, channel_table, unit >> 8 & 15);
    const uint32_t control_unit =
        attempt_word(attempt, arrays + CONTROL_UNITS) + block_offset(attempt, channel + VCHCUTBL, unit >> 4 & 15);
    const uint32_t device =
        attempt_word(attempt, arrays + DEVICES) + block_offset(attempt, control_unit + VCUDVTBL, unit & 15);
    return_blocks(attempt, channel, control_unit, device);
}

/* A real control unit has 8 addresses or 16; one with more is several blocks, subordinate to the first. */
static void find_real_unit(struct attempt *attempt, uint32_t unit, uint32_t arrays)
{
    enum { CHANNEL_TABLE = 0, CHANNELS = 4, CONTROL_UNITS = 8, DEVICES = 12 };
    enum { RCHCUTBL = 0x20, RCUTYPE = 5, RCUSUB = 0x40, RCUPRIME = 0x10, RCUDVTBL = 0x28 };
    const uint32_t channel = attempt_word(attempt, arrays + CHANNELS) +
                             block_offset(attempt, attempt_word(attempt, arrays + CHANNEL_TABLE), unit >> 8 & 15);
    uint32_t eighth = unit >> 3 & 31;
    if (attempt_read(attempt, channel + RCHCUTBL + 2 * eighth, 2) & NO_BLOCK)
        eighth &= ~1U;
    const uint32_t control_unit =
        attempt_word(attempt, arrays + CONTROL_UNITS) + block_offset(attempt, channel + RCHCUTBL, eighth);
    const uint32_t device =
        attempt_word(attempt, arrays + DEVICES) + 8 * block_offset(attempt, control_unit + RCUDVTBL, unit & 15);
    const bool subordinate = attempt_byte(attempt, control_unit + RCUTYPE) & RCUSUB;
    if (return_blocks(attempt, channel, subordinate ? attempt_word(attempt, control_unit + RCUPRIME) : control_unit,
                      device))
        set_gr32(attempt->cpu, 15, 0);
}

static void leave_to_cp(struct cpu *cpu, enum ecps_assist assist)
{
    struct attempt attempt;
    if (!begin(&attempt, cpu, assist))
        return;
    attempt_needs(&attempt, false, "it is always left to CP");
    attempt_finish(&attempt);
}

INSTRUCTION(STEVL)
{
    struct attempt attempt;
    if (!begin(&attempt, cpu, ECPS_STEVL))
        return;
    store32(cpu, first_address(cpu, insn), cpu->complex->ecps.level, insn->b1);
    attempt_finish(&attempt);
}

DOES(FREEX, offer(cpu, insn, ECPS_FREEX, obtain_block))
DOES(FRETX, offer(cpu, insn, ECPS_FRETX, release_block))
DOES(LCKPG, offer(cpu, insn, ECPS_LCKPG, lock_page))
DOES(ULKPG, offer(cpu, insn, ECPS_ULKPG, unlock_page))
DOES(TRBRG, offer(cpu, insn, ECPS_TRBRG, find_page))
DOES(TRLOK, offer(cpu, insn, ECPS_TRLOK, find_page))
DOES(SCNVU, offer(cpu, insn, ECPS_SCNVU, find_virtual_unit))
DOES(SCNRU, offer(cpu, insn, ECPS_SCNRU, find_real_unit))

/* CP issues these too once it has found the facility. */
#define LEFT_TO_CP(mnemonic) DOES(mnemonic, leave_to_cp(cpu, ECPS_##mnemonic))
LEFT_TO_CP(DISP0)
LEFT_TO_CP(DISP1)
LEFT_TO_CP(DISP2)
LEFT_TO_CP(FREE)
LEFT_TO_CP(FRET)
LEFT_TO_CP(DFCCW)
LEFT_TO_CP(DNCCW)
LEFT_TO_CP(CCWGN)
LEFT_TO_CP(UXCCW)
LEFT_TO_CP(FCCWS)
LEFT_TO_CP(VIST)
LEFT_TO_CP(VIPT)
LEFT_TO_CP(LCSPG)
LEFT_TO_CP(PMASS)
