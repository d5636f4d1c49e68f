/* The assists for MVS: its local and cross-memory-services locks, and entries to other services. They have no
 * mnemonics of their own. */
#include "node/cpu/rows/assists.h"
#include "node/cpu/executor.h"
#include "node/cpu/instructions/general/swap.h"
#include "node/cpu/spaces.h"

/* The second operand of a lock instruction is the word of locks held, between this CPU's identifier and the address
 * of the end of a table of slow paths. A lock is followed by the queue of those that wait for it. */
enum { HOLDS_LOCAL = 1, HOLDS_CMS = 2, CPU_IDENTIFIER = -4, SLOW_PATHS = 4, WAITERS = 4, LOCAL_LOCK = 0x80 };
enum { LOCK_REGISTER = 11, RETURN_REGISTER = 12, RESULT_REGISTER = 13 };

/* In the order of that table. */
enum request { OBTAIN_LOCAL, RELEASE_LOCAL, OBTAIN_CMS, RELEASE_CMS, REQUESTS };

/* VM/370 runs MVS in the problem state, and says in control register 6 when it may use the assists. */
static void require_supervisor(struct cpu *cpu)
{
    const uint64_t guest_problem_state = BIT(33), assists_allowed = BIT(61);
    require(cpu, !problem_state(cpu) || (cpu->cr[6] & (guest_problem_state | assists_allowed)) == assists_allowed,
            PRIVILEGED_OPERATION);
}

static void check_operands(struct cpu *cpu, const struct insn *insn)
{
    require_supervisor(cpu);
    aligned(cpu, first_address(cpu, insn) | second_address(cpu, insn), 4);
}

/* Access registers play no part. */
static uint32_t word_at(struct cpu *cpu, uint64_t address)
{
    return fetch32(cpu, wrap(cpu, address), SPACE_NO_BASE);
}

static uint8_t *lock_at(struct cpu *cpu, uint64_t address, uint32_t size)
{
    return store_pointer(cpu, aligned(cpu, wrap(cpu, address), size), size, SPACE_NO_BASE);
}

/* Where it can, it takes the lock and its queue as one, so that no waiter slips in between. */
static bool release(struct cpu *cpu, uint64_t lock, uint32_t owner)
{
    if (word_at(cpu, lock) != owner || word_at(cpu, lock + WAITERS))
        return false;
    if (lock % 8)
        return swap32(lock_at(cpu, lock, 4), &owner, 0);
    return swap64(lock_at(cpu, lock, 8), &(uint64_t){(uint64_t)owner << 32}, 0);
}

static bool fast_path(struct cpu *cpu, const struct insn *insn, enum request request)
{
    static const struct {
        uint8_t examined, wanted;
    } conditions[REQUESTS] = {
        [OBTAIN_LOCAL] = {HOLDS_LOCAL, 0},
        [RELEASE_LOCAL] = {HOLDS_LOCAL | HOLDS_CMS, HOLDS_LOCAL},
        [OBTAIN_CMS] = {HOLDS_LOCAL | HOLDS_CMS, HOLDS_LOCAL},
        [RELEASE_CMS] = {HOLDS_CMS, HOLDS_CMS},
    };
    const bool local = request < OBTAIN_CMS, obtains = request == OBTAIN_LOCAL || request == OBTAIN_CMS;
    const uint64_t indicators = second_address(cpu, insn);
    const uint32_t address_space = word_at(cpu, first_address(cpu, insn)), held = word_at(cpu, indicators);
    const uint32_t owner = local ? word_at(cpu, indicators + CPU_IDENTIFIER) : address_space;
    const uint64_t lock = local ? address_space + LOCAL_LOCK : cpu->gr[LOCK_REGISTER];
    if ((held & conditions[request].examined) != conditions[request].wanted)
        return false;
    check_store(cpu, indicators, 4, SPACE_NO_BASE);
    if (!(obtains ? swap32(lock_at(cpu, lock, 4), &(uint32_t){0}, owner) : release(cpu, lock, owner)))
        return false;
    const uint32_t bit = local ? HOLDS_LOCAL : HOLDS_CMS;
    store32(cpu, indicators, obtains ? held | bit : held & ~bit, SPACE_NO_BASE);
    return true;
}

static void manage_lock(struct cpu *cpu, const struct insn *insn, enum request request)
{
    check_operands(cpu, insn);
    uint32_t slow_path = 0;
    if (!fast_path(cpu, insn, request)) {
        slow_path = word_at(cpu, word_at(cpu, second_address(cpu, insn) + SLOW_PATHS) - 4 * (REQUESTS - request));
        set_gr32(cpu, RETURN_REGISTER, (uint32_t)next_address(cpu));
        branch_to(cpu, wrap(cpu, slow_path));
    }
    set_gr32(cpu, RESULT_REGISTER, slow_path);
}

DOES(OLLK, manage_lock(cpu, insn, OBTAIN_LOCAL))
DOES(RLLK, manage_lock(cpu, insn, RELEASE_LOCAL))
DOES(OCLK, manage_lock(cpu, insn, OBTAIN_CMS))
DOES(RCLK, manage_lock(cpu, insn, RELEASE_CMS))

/* FIX PAGE may always hand the work to the routine that its parameter list names, and does. */
INSTRUCTION(FXPG)
{
    enum { ROUTINE = 0x34 };
    require_supervisor(cpu);
    const uint32_t routine = word_at(cpu, word_at(cpu, second_address(cpu, insn)) + ROUTINE);
    set_gr32(cpu, 14, (uint32_t)next_address(cpu));
    set_gr32(cpu, 15, routine);
    branch_to(cpu, wrap(cpu, routine));
}

/* Going on to the next instruction leaves a supervisor call to MVS. */
DOES(SVCA, require_supervisor(cpu))

/* These make no entry in MVS's trace table. A system that finds the lock assists expects them to exist. */
DOES(TRSVC, check_operands(cpu, insn))
SAME_AS(TRPGM, TRSVC)
SAME_AS(TRSRB, TRSVC)
SAME_AS(TRIO, TRSVC)
SAME_AS(TRDSP, TRSVC)
SAME_AS(TRRET, TRSVC)

/* ADD FRR pushes a functional recovery routine on the current stack of them, or goes to MVS if that is full. */
INSTRUCTION(ADFRR)
{
    enum { CURRENT_STACK = 0x380, WHEN_FULL = 0x3F4, CROSS_MEMORY_FLAGS = 0x49C, CROSS_MEMORY_REGISTERS = 0x5C4 };
    enum { BEFORE_FIRST = 0, LAST = 4, ENTRY_SIZE = 8, TOP = 12, EXTENSIONS = 120 }; /* in the stack's header */
    enum { OPTIONS = 7, WORK_AREA = 8, WORK_AREA_SIZE = 24, HAS_OPTIONS = 1 };       /* in an entry */
    enum { HOME_OPTIONS = 0x83, CROSS_MEMORY_OPTIONS = 0x0C, SECONDARY_MODE = 0x40 };
    const uint64_t stack = word_at(cpu, CURRENT_STACK);
    const uint64_t entry = wrap(cpu, word_at(cpu, stack + TOP) + word_at(cpu, stack + ENTRY_SIZE));
    if (entry > wrap(cpu, word_at(cpu, stack + LAST))) {
        branch_to(cpu, wrap(cpu, word_at(cpu, WHEN_FULL)));
        return;
    }

    uint8_t options = (uint8_t)cpu->gr[insn->r1], image[WORK_AREA + WORK_AREA_SIZE] = {0};
    fetch_bytes(cpu, entry, image, WORK_AREA, SPACE_NO_BASE);
    check_store(cpu, entry, sizeof image, SPACE_NO_BASE);
    check_store(cpu, wrap(cpu, stack + TOP), 4, SPACE_NO_BASE);
    if (options && ((options & CROSS_MEMORY_OPTIONS) || !(options & HOME_OPTIONS))) {
        const uint64_t extension = stack + EXTENSIONS + wrap(cpu, entry - word_at(cpu, stack + BEFORE_FIRST)) / 4;
        options |= fetch8(cpu, CROSS_MEMORY_FLAGS, SPACE_NO_BASE) & SECONDARY_MODE;
        store64(cpu, wrap(cpu, extension), fetch64(cpu, CROSS_MEMORY_REGISTERS, SPACE_NO_BASE), SPACE_NO_BASE);
    }
    store_be32(image, gr32(cpu, insn->r2) | (options ? HAS_OPTIONS : 0));
    if (options)
        image[OPTIONS] = options;
    store_bytes(cpu, entry, image, sizeof image, SPACE_NO_BASE);
    store32(cpu, wrap(cpu, stack + TOP), (uint32_t)entry, SPACE_NO_BASE);
    set_gr32(cpu, insn->r1, (uint32_t)wrap(cpu, entry + WORK_AREA));
}
