/* PERFORM LOCKED OPERATION. One lock serves every token.
 *
 * An access exception must not find the lock held. So an operation reads what it compares, finds the host address of
 * each thing that it will touch, and only then takes the lock; if what it compared has changed, it starts again. */
#include "node/cpu/arithmetic/bcd.h"
#include "node/cpu/complex_state.h"
#include "node/cpu/instruction.h"
#include "node/cpu/rows/compound.h"

/* The function code is four times one of these, plus a form. */
enum action { COMPARE_AND_LOAD, SWAP, DOUBLE_SWAP, SWAP_AND_STORE, SWAP_AND_DOUBLE_STORE, SWAP_AND_TRIPLE_STORE };
enum form { WORDS, LISTED_DOUBLEWORDS, DOUBLEWORDS, LISTED_QUADWORDS };

/* Slots of 16 bytes in the parameter list. Each further store takes the next two after OPERAND_3 and ADDRESS_4. */
enum slot { COMPARAND_1, REPLACEMENT_1, COMPARAND_3, OPERAND_3, ADDRESS_4 };

enum { TEST_ONLY = 0x100, MOST_STORES = 4, AGAIN = -1 };

struct operation {
    struct cpu *cpu;
    const struct insn *insn;
    enum action action;
    uint32_t size;
    bool listed;   /* comparands are in the parameter list, not in registers */
    bool has_list; /* so are the other operands' addresses, and what is stored there */
};

struct place {
    uint64_t address;
    uint32_t space;
};

static struct place in_list(const struct operation *operation, uint32_t slot, uint32_t size)
{
    uint64_t list = second_address(operation->cpu, operation->insn);
    return (struct place){wrap(operation->cpu, list + 16 * (slot + 1) - size), operation->insn->b2};
}

static uint128 fetch_listed(const struct operation *operation, uint32_t slot, uint32_t size)
{
    struct place place = in_list(operation, slot, size);
    uint8_t bytes[16];
    fetch_bytes(operation->cpu, place.address, bytes, size, place.space);
    return load_be_field(bytes, size);
}

static uint128 get(const struct operation *operation, bool listed, uint32_t slot, uint32_t r)
{
    return listed ? fetch_listed(operation, slot, operation->size)
                  : operation->cpu->gr[r] & wide_mask(8 * operation->size);
}

static void put(const struct operation *operation, uint32_t slot, uint32_t r, uint128 value)
{
    if (operation->listed) {
        struct place place = in_list(operation, slot, operation->size);
        uint8_t bytes[16];
        store_be_field(bytes, operation->size, value);
        store_bytes(operation->cpu, place.address, bytes, operation->size, place.space);
    } else if (operation->size == 4) {
        set_gr32(operation->cpu, r, (uint32_t)value);
    } else {
        operation->cpu->gr[r] = (uint64_t)value;
    }
}

/* The fourth, sixth or eighth operand. In access-register mode a listed one's ALET passes through register R3. */
static struct place further_operand(const struct operation *operation, uint32_t index)
{
    struct cpu *cpu = operation->cpu;
    if (!operation->has_list)
        return (struct place){second_address(cpu, operation->insn), operation->insn->b2};
    uint128 slot = fetch_listed(operation, ADDRESS_4 + 2 * index, 12);
    uint64_t address = aligned(cpu, wrap(cpu, (uint64_t)slot), operation->size);
    if (cpu->translating && translation_mode(cpu) == MODE_ACCESS_REGISTER)
        access_register_set(cpu, operation->insn->r3, (uint32_t)wide_high(slot));
    return (struct place){address, operation->insn->r3};
}

struct transaction {
    struct {
        const uint8_t *host;
        uint128 value;
    } seen[2];
    struct {
        uint8_t *host;
        uint128 value;
    } stores[MOST_STORES];
    uint32_t seen_count, store_count;
};

static bool still_true(const struct operation *operation, const struct transaction *transaction)
{
    for (uint32_t i = 0; i < transaction->seen_count; i++)
        if (load_be_field(transaction->seen[i].host, operation->size) != transaction->seen[i].value)
            return false;
    return true;
}

static uint128 observe(const struct operation *operation, struct transaction *transaction, struct place place)
{
    const uint8_t *host = fetch_pointer(operation->cpu, place.address, place.space);
    transaction->seen[transaction->seen_count].host = host;
    return transaction->seen[transaction->seen_count++].value = load_be_field(host, operation->size);
}

static void plan_store(const struct operation *operation, struct transaction *transaction, struct place place,
                       uint128 value)
{
    transaction->stores[transaction->store_count].host =
        store_pointer(operation->cpu, place.address, operation->size, place.space);
    transaction->stores[transaction->store_count++].value = value;
}

/* The second operand is planned last, so programs that take no lock see it change last. */
static bool commit(const struct operation *operation, const struct transaction *transaction)
{
    pthread_mutex_t *lock = &operation->cpu->complex->operation_lock;
    pthread_mutex_lock(lock);
    bool valid = still_true(operation, transaction);
    for (uint32_t i = 0; valid && i < transaction->store_count; i++) {
        store_be_field(transaction->stores[i].host, operation->size, transaction->stores[i].value);
        atomic_thread_fence(memory_order_release);
    }
    pthread_mutex_unlock(lock);
    return valid;
}

/* Ends an operation that only loads. */
static int load(const struct operation *operation, const struct transaction *transaction, uint32_t slot, uint32_t r,
                uint128 value, int cc)
{
    if (!commit(operation, transaction))
        return AGAIN;
    put(operation, slot, r, value);
    return cc;
}

/* Returns the condition code. */
static int attempt(const struct operation *operation)
{
    const struct insn *insn = operation->insn;
    struct transaction transaction = {0};
    struct place second = {first_address(operation->cpu, insn), insn->b1};
    uint128 comparand = get(operation, operation->listed, COMPARAND_1, insn->r1);
    uint128 found = observe(operation, &transaction, second);
    if (found != comparand)
        return load(operation, &transaction, COMPARAND_1, insn->r1, found, 1);

    if (operation->action == COMPARE_AND_LOAD || operation->action == DOUBLE_SWAP) {
        struct place fourth = further_operand(operation, 0);
        found = observe(operation, &transaction, fourth);
        if (operation->action == COMPARE_AND_LOAD)
            return load(operation, &transaction, COMPARAND_3, insn->r3, found, 0);
        if (found != get(operation, operation->listed, COMPARAND_3, insn->r3))
            return load(operation, &transaction, COMPARAND_3, insn->r3, found, 2);
        plan_store(operation, &transaction, fourth, get(operation, operation->listed, OPERAND_3, insn->r3 + 1));
    }
    for (uint32_t i = 0; i + SWAP_AND_STORE <= operation->action; i++) {
        uint128 value = get(operation, operation->has_list, OPERAND_3 + 2 * i, insn->r3);
        plan_store(operation, &transaction, further_operand(operation, i), value);
    }
    plan_store(operation, &transaction, second, get(operation, operation->listed, REPLACEMENT_1, insn->r1 + 1));
    return commit(operation, &transaction) ? 0 : AGAIN;
}

static void check_specification(const struct operation *operation)
{
    struct cpu *cpu = operation->cpu;
    const struct insn *insn = operation->insn;
    aligned(cpu, first_address(cpu, insn), operation->size);
    if (operation->listed || operation->action != SWAP)
        aligned(cpu, second_address(cpu, insn), min_size(operation->size, 8));
    if (!operation->listed && operation->action != COMPARE_AND_LOAD)
        even(cpu, insn->r1);
    if (!operation->listed && operation->action == DOUBLE_SWAP)
        even(cpu, insn->r3);
    if (operation->has_list && operation->action != SWAP && cpu->translating &&
        translation_mode(cpu) == MODE_ACCESS_REGISTER)
        require(cpu, insn->r3 != 0, SPECIFICATION);
}

INSTRUCTION(PLO)
{
    uint32_t code = gr32(cpu, 0) & ~TEST_ONLY;
    enum form form = code % 4;
    bool installed = code / 4 <= SWAP_AND_TRIPLE_STORE && (cpu->architecture == ARCH_Z || form <= LISTED_DOUBLEWORDS);
    require(cpu, code <= UINT8_MAX, SPECIFICATION);
    if (cpu->gr[0] & TEST_ONLY) {
        cpu->cc = installed ? 0 : 3;
        return;
    }
    require(cpu, installed, SPECIFICATION);
    struct operation operation = {.cpu = cpu, .insn = insn, .action = code / 4, .listed = form % 2};
    operation.size = form == WORDS ? 4 : form == LISTED_QUADWORDS ? 16 : 8;
    operation.has_list = operation.listed || operation.action > SWAP_AND_STORE;
    check_specification(&operation);
    int cc;
    while ((cc = attempt(&operation)) == AGAIN)
        continue;
    cpu->cc = (uint8_t)cc;
}
