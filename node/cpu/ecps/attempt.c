#include "node/cpu/ecps/attempt.h"

#include "base/bytes.h"
#include "base/log.h"
#include "node/cpu/complex_state.h"

#define DESCRIBE(name, group, works) {#name, ECPS_FOR_##group, works},
const struct ecps_description ecps_descriptions[ECPS_ASSIST_COUNT] = {ECPS_ASSISTS(DESCRIBE)};

struct ecps *complex_ecps(struct complex *complex)
{
    return &complex->ecps;
}

bool attempt_begin(struct attempt *attempt, struct cpu *cpu, enum ecps_assist assist)
{
    struct ecps_use *use = &cpu->complex->ecps.uses[assist];
    if (use->disabled)
        return false;
    atomic_fetch_add_explicit(&use->calls, 1, memory_order_relaxed);
    attempt->cpu = cpu;
    attempt->assist = assist;
    attempt->objection = NULL;
    attempt->store_count = 0;
    return true;
}

bool attempt_needs(struct attempt *attempt, bool condition, const char *objection)
{
    if (!condition && !attempt->objection)
        attempt->objection = objection;
    return !attempt->objection;
}

static bool locate(struct attempt *attempt, uint32_t address, uint32_t size, uint64_t *absolute)
{
    *absolute = apply_prefix(attempt->cpu, address & REAL_ADDRESS_MASK);
    return attempt_needs(attempt, address % size == 0 && storage_holds(attempt->cpu->storage, *absolute, size),
                         "a field is off its boundary or outside storage");
}

uint64_t attempt_read(struct attempt *attempt, uint32_t address, uint32_t size)
{
    uint8_t bytes[8] = {0};
    uint64_t absolute;
    if (locate(attempt, address, size, &absolute))
        storage_read(attempt->cpu->storage, absolute, bytes + sizeof bytes - size, size);
    return load_be64(bytes);
}

void attempt_write(struct attempt *attempt, uint32_t address, uint32_t size, uint64_t value)
{
    uint64_t absolute;
    if (locate(attempt, address, size, &absolute) &&
        attempt_needs(attempt, attempt->store_count < STORES_MOST, "it would store too much"))
        attempt->stores[attempt->store_count++] = (struct held_store){absolute, value, size};
}

bool attempt_finish(struct attempt *attempt)
{
    struct cpu *cpu = attempt->cpu;
    struct ecps_use *use = &cpu->complex->ecps.uses[attempt->assist];
    if (UNLIKELY(use->debugged))
        log_trace("HPX7020I", "CPU %u: ECPS:VM %s %s%s", cpu->number, ecps_descriptions[attempt->assist].name,
                  attempt->objection ? "declined: " : "done", attempt->objection ? attempt->objection : "");
    if (attempt->objection)
        return false;
    for (const struct held_store *store = attempt->stores; store < attempt->stores + attempt->store_count; store++) {
        uint8_t bytes[8];
        store_be64(bytes, store->value);
        storage_write(cpu->storage, store->absolute, bytes + sizeof bytes - store->size, store->size);
    }
    atomic_fetch_add_explicit(&use->hits, 1, memory_order_relaxed);
    return true;
}
