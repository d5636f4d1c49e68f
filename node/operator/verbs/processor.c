/* The shape of the machine: architecture, storage and CPUs. */
#include "node/operator/verbs/processor.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "base/alloc.h"
#include "base/parse.h"
#include "base/size.h"
#include "node/operator/groups.h"
#include "node/operator/verbs/identity.h"
#include "node/operator/verbs/traces.h"

enum { PAGE = 4096, MEGABYTE = 1 << 20, USUAL_CPU_LIMIT = 8 };

struct processor {
    bool locked;
};

static const struct {
    uint64_t least, most;
} storage_limits[] = {
    [ARCH_S370] = {64 << 10, UINT64_C(2) << 30},
    [ARCH_ESA390] = {MEGABYTE, UINT64_C(2) << 30},
    [ARCH_Z] = {MEGABYTE, UINT64_C(1) << 44},
};

static void *create(struct desk *desk)
{
    (void)desk;
    return NEW(struct processor);
}

struct size_text {
    char text[24];
};

static struct size_text size_as_text(uint64_t size)
{
    size_t unit = 0;
    for (; size && size % 1024 == 0; size /= 1024)
        unit++;
    struct size_text result;
    snprintf(result.text, sizeof result.text, "%" PRIu64 "%c", size, SIZE_UNITS[unit]);
    return result;
}

/* Megabytes, unless a unit follows. Rounds up to a whole page. */
static bool parse_storage_size(const char *text, uint64_t *size)
{
    const bool good = parse_size(text, 'M', size);
    if (good)
        *size = (*size + PAGE - 1) / PAGE * PAGE;
    return good;
}

static bool fit_storage(struct machine *machine, struct error *error)
{
    const uint64_t size = machine->storage->size, least = storage_limits[machine->architecture].least,
                   most = storage_limits[machine->architecture].most;
    if (size >= least && size <= most)
        return true;
    log_message("HHC17006W", "MAINSIZE %s to %s architectural %s", size < least ? "increased" : "decreased",
                size_as_text(size < least ? least : most).text, size < least ? "minimum" : "maximum");
    return machine_set_storage(machine, size < least ? least : most, error);
}

static bool set_architecture(struct call *call)
{
    static const char names[] = "S/370 ESA/390 z/Arch S370 ESA390 ESAME 370 390 Z S/370 S/390 ZARCH S/370 S390 900";
    struct machine *machine = call->machine;
    if (!call->count)
        return call_show(call, "%s", architecture_name(machine->architecture));
    if (choice_index(call->operands[0], "ENABLE DISABLE QUERY") >= 0)
        return facilities_verbs.verbs[0].run(call);
    const int choice = choice_index(call->operands[0], names);
    if (choice < 0 || call->count > 1)
        return FAIL(call->error, "%s is not an architecture; write S/370, ESA/390 or z/Arch", call->text);
    if (!call_needs_stop(call))
        return false;
    const enum architecture before = machine->architecture, after = (enum architecture)(choice % 3);
    machine_set_architecture(machine, after);
    if (call->origin->configuration)
        return true;
    for (const struct cpu *cpu = NULL; before != after && (cpu = machine_next_cpu(machine, cpu));)
        log_message("HHC00811I", "Processor CP%02X: architecture mode %s", cpu->number, architecture_name(after));
    call_show(call, "%s", architecture_name(after));
    const bool good = fit_storage(machine, call->error);
    identity_follow_architecture(call->desk, before);
    return good;
}

static bool show_storage(struct call *call)
{
    const struct processor *processor = call->state;
    if (!call->origin->configuration)
        log_message("HHC17003I", "MAIN     storage is %s (mainsize); storage is %slocked",
                    size_as_text(call->machine->storage->size).text, processor->locked ? "" : "not ");
    return true;
}

static bool set_storage(struct call *call)
{
    if (!call->count)
        return show_storage(call);
    struct machine *machine = call->machine;
    const bool early = call->origin->configuration; /* ARCHMODE may be still to come */
    const uint64_t least = storage_limits[early ? ARCH_S370 : machine->architecture].least,
                   most = storage_limits[early ? ARCH_Z : machine->architecture].most;
    uint64_t size;
    if (!parse_storage_size(call->operands[0], &size) || size < least || size > most) {
        if (!early)
            log_message("HHC01451E", "Invalid value %s specified for MAINSIZE", call->operands[0]);
        return FAIL(call->error, "%s is not a size of storage; write from %s to %s, in megabytes or with a unit",
                    call->operands[0], size_as_text(least).text, size_as_text(most).text);
    }
    int locking = 0;
    if ((call->count > 1 && !call_choice(call, 1, "UNLOCK LOCK UNLOCKED LOCKED", &locking)) || !call_needs_stop(call) ||
        !machine_set_storage(machine, size, call->error))
        return false;
    struct processor *processor = call->state;
    processor->locked = locking % 2 && !call->checking && mlock(machine->storage->bytes, size) == 0;
    if (locking % 2 && !call->checking && !processor->locked)
        log_message("HPX8050W", "storage stays pageable: %s; raise the limit on locked memory", strerror(errno));
    return show_storage(call);
}

static bool set_expanded(struct call *call)
{
    struct machine *machine = call->machine;
    uint64_t size = machine->expanded_size;
    int locking = 0;
    if (call->count && (!parse_storage_size(call->operands[0], &size) || size % MEGABYTE))
        return FAIL(call->error, "%s is not a size of expanded storage; write whole megabytes", call->operands[0]);
    if (call->count > 1 && !call_choice(call, 1, "UNLOCK LOCK", &locking))
        return false;
    if (locking)
        log_message("HPX8005I", "LOCK has no effect here: expanded storage is always pageable");
    if (call->count && !(call_needs_stop(call) && complex_set_expanded_size(machine->complex, size, call->error)))
        return false;
    machine->expanded_size = size;
    return call_show(call, "%s", size ? size_as_text(size).text : "0");
}

static bool define_storage(struct call *call)
{
    if (call->count % 2)
        return call_misused(call);
    for (size_t i = 0; i < call->count; i += 2) {
        int kind;
        struct call one = *call;
        one.operands += i + 1;
        one.count = 1;
        if (!call_choice(call, i, "MAIN XSTORE M X MAIN EXPANDED", &kind) ||
            !(kind % 2 ? set_expanded : set_storage)(&one))
            return false;
    }
    if (call->count)
        return true;
    log_message("HHC17003I", "EXPANDED storage is %s (xpndsize); storage is not locked",
                size_as_text(call->machine->expanded_size).text);
    return show_storage(call);
}

static uint32_t online_count(struct machine *machine)
{
    uint32_t count = 0;
    for (const struct cpu *cpu = NULL; (cpu = machine_next_cpu(machine, cpu));)
        count++;
    return count;
}

static uint32_t cpu_limit(const struct call *call)
{
    const struct machine_identity *identity = complex_identity(call->machine->complex);
    return identity->cpu_limit && !call->origin->configuration ? identity->cpu_limit : CPUS_MOST;
}

static bool set_online(struct call *call, uint32_t number, bool online)
{
    if (!complex_cpu(call->machine->complex, number) == !online)
        return true;
    if (online && number >= cpu_limit(call))
        return FAIL(call->error, "CPU %02X is beyond the limit of %u; raise MAXCPU", number, cpu_limit(call));
    if (!complex_set_online(call->machine->complex, number, online, call->error))
        return false;
    traces_apply(call->desk);
    return true;
}

static bool set_cpu_count(struct call *call)
{
    uint64_t count;
    if (call->count && !call_decimal(call, 0, 0, cpu_limit(call), &count))
        return false;
    for (uint32_t number = 0; call->count && number < CPUS_MOST; number++)
        if (!set_online(call, number, number < count))
            return false;
    return call_show(call, "%u", online_count(call->machine));
}

static bool set_cpu_limit(struct call *call)
{
    struct machine_identity *identity = complex_identity(call->machine->complex);
    uint64_t limit;
    if (!call->count)
        return call_show(call, "%u", cpu_limit(call));
    if (!call_decimal(call, 0, 0, CPUS_MOST, &limit))
        return false;
    identity->cpu_limit = (uint8_t)limit;
    for (uint32_t number = limit; !call->origin->configuration && number < CPUS_MOST; number++)
        if (!set_online(call, number, false))
            return false;
    return call_show(call, "%" PRIu64, limit);
}

static bool configure_cpus(struct call *call)
{
    const struct machine_identity *identity = complex_identity(call->machine->complex);
    const bool all = call->verb->variant;
    uint32_t end = identity->cpu_limit ? identity->cpu_limit : USUAL_CPU_LIMIT;
    for (const struct cpu *cpu = NULL; (cpu = machine_next_cpu(call->machine, cpu));)
        end = cpu->number >= end ? cpu->number + 1U : end;
    bool online = false;
    if (call->count && !call_switch(call, 0, &online))
        return false;
    for (uint32_t number = all ? 0 : call->cpu; number < (all ? end : call->cpu + 1); number++) {
        if (call->count && !set_online(call, number, online))
            return false;
        log_message("HPX8051I", "CPU %02X is %s", number,
                    complex_cpu(call->machine->complex, number) ? "online" : "offline");
    }
    return true;
}

static bool set_cap(struct call *call)
{
    uint64_t mips = 0;
    if (call->count && choice_index(call->operands[0], "OFF") < 0 && !call_decimal(call, 0, 0, 1000000, &mips))
        return false;
    if (call->count)
        complex_set_cap(call->machine->complex, (uint32_t)mips);
    mips = complex_cap(call->machine->complex);
    return mips ? call_show(call, "%" PRIu64 " MIPS", mips) : call_show(call, "OFF");
}

bool processor_settle(struct desk *desk, struct error *error)
{
    struct machine *machine = desk->machine;
    const struct machine_identity *identity = complex_identity(machine->complex);
    pthread_mutex_lock(&machine->lock);
    const uint32_t count = online_count(machine);
    const bool good = identity->cpu_limit && count > identity->cpu_limit
                          ? FAIL(error, "NUMCPU %u is more than MAXCPU %u; change one", count, identity->cpu_limit)
                          : fit_storage(machine, error);
    identity_settle(desk);
    pthread_mutex_unlock(&machine->lock);
    return good;
}

enum { SETTING = VERB_STATEMENT | VERB_PAUSED };

static const struct verb verbs[] = {
    {"archlvl archmode", set_architecture, 0, 3, SETTING, "[S/370|ESA/390|z/Arch]",
     "Choose the architecture, and reset the machine", NULL, 0},
    {"mainsize", set_storage, 0, 2, SETTING, "[SIZE [LOCK]]",
     "Size and clear main storage: megabytes, or with a unit K, M, G or T", NULL, 0},
    {"xpndsize", set_expanded, 0, 2, SETTING, "[SIZE]", "Size expanded storage", "Never locked", 0},
    {"defstore qstor", define_storage, 0, 4, SETTING, "[MAIN SIZE] [XSTORE SIZE]", "Show or set both sizes", NULL, 0},
    {"numcpu", set_cpu_count, 0, 1, SETTING, "[COUNT]", "Bring the first so many CPUs online", "Up to 64", 0},
    {"maxcpu", set_cpu_limit, 0, 1, SETTING, "[COUNT]",
     "Limit the CPUs, and offer the guest those that are offline as standby", "64 unless set", 0},
    {"capping", set_cap, 0, 1, VERB_STATEMENT, "[MIPS|OFF]", "Limit the speed of the general CPUs, all together", NULL,
     0},
    {"cf", configure_cpus, 0, 1, VERB_PAUSED, "[ON|OFF]", "Bring the chosen CPU online or offline", NULL, false},
    {"cfall", configure_cpus, 0, 1, VERB_PAUSED, "[ON|OFF]", "Bring every CPU online or offline", NULL, true},
};

const struct verb_group processor_verbs = {"The machine", verbs, COUNT_OF(verbs), .create = create};
