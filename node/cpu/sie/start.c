/* Entering a guest from its state description, and leaving it. */
#include <stdlib.h>
#include <sys/mman.h>

#include "base/alloc.h"
#include "node/cpu/complex_state.h"
#include "node/cpu/dat.h"
#include "node/cpu/executor.h"
#include "node/cpu/jit/jit.h"
#include "node/cpu/protection.h"
#include "node/cpu/rows/control.h"
#include "node/cpu/sie/state.h"
#include "node/cpu/timers.h"

enum { PAGE = 4096, SHARED_REGISTERS = 14 };
enum { EXTENDED_MODE_Z = 0x08, EXTENDED_MODE_XC = 0x01, EXTENDED_MODE_ZONED = 0x80 };
enum { MODE_ESA = 0x20, MODE_S370 = 0x10, MODE_PREFERRED = 0x08, MODE_NO_INTERVAL_TIMER = 0x04 };
enum { STATE_INTERVAL_TIMER_PENDING = 0x80 };
enum { FORMAT_2_ORIGIN = 0x80, FORMAT_2_LIMIT = 0x88, FORMAT_2_BREAKING_EVENT = 0x180, FORMAT_2_FACILITIES = 0x1A0 };

/* Where the two formats differ. */
struct format_layout {
    uint32_t size, register_size, psw, registers, control_registers, programmable_field;
};

static const struct format_layout *layout_for(const struct cpu *host)
{
    static const struct format_layout layouts[] = {{256, 4, 0x18, 0x10, 0x80, 0x54}, {512, 8, 0x90, 0xA0, 0x100, 0x6E}};
    return &layouts[host->architecture == ARCH_Z];
}

enum invalidity {
    VALID,
    INVALID_MODE = 0x0001,
    INVALID_COMBINATION = 0x0004,
    NO_ZONES = 0x0006,
    PREFIX_OUTSIDE_STORAGE = 0x0010,
    PREFIX_NOT_ACCESSIBLE = 0x0037,
    ORIGIN_BEYOND_LIMIT = 0x0041,
    PREFERRED_WITH_ORIGIN = 0x0051,
    NO_KEY_CONTROLS = 0x0067,
    DATA_SPACES_WITH_ORIGIN = 0x006A,
};

static struct cpu *guest_of(struct cpu *host)
{
    if (host->guest)
        return host->guest;
    struct cpu *guest = mmap(NULL, sizeof *guest, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct code_cache *code = guest == MAP_FAILED ? NULL : code_cache_create();
    if (!code) {
        if (guest != MAP_FAILED)
            munmap(guest, sizeof *guest);
        program_exception(host, OPERATION);
    }
    const struct translator_settings *translator = &host->complex->translator;
    struct error ignored;
    guest->host = host;
    guest->interpretation = NEW(struct interpretation);
    guest->complex = host->complex;
    guest->storage = host->storage;
    guest->number = host->number;
    guest->interlocking = host->interlocking;
    guest->code = code;
    guest->jit = host->jit ? jit_create(translator->use == TRANSLATOR_ALWAYS, translator->perf_map, &ignored) : NULL;
    cpu_enter_architecture(guest, host->architecture);
    pthread_mutex_lock(&host->complex->code_lock);
    host->guest = guest;
    pthread_mutex_unlock(&host->complex->code_lock);
    return guest;
}

void sie_discard_guest(struct cpu *host)
{
    struct cpu *guest = host->guest;
    if (!guest)
        return;
    host->guest = NULL;
    jit_destroy(guest->jit);
    code_cache_destroy(guest->code);
    free(guest->interpretation);
    munmap(guest, sizeof *guest);
}

static enum invalidity choose_architecture(struct cpu *guest, const uint8_t *description)
{
    const bool format_2 = guest->host->architecture == ARCH_Z;
    const uint8_t mode = description[SD_MODE], extended = description[SD_EXTENDED_MODE];
    const enum architecture architecture = format_2 && (extended & EXTENDED_MODE_Z) ? ARCH_Z
                                           : mode & MODE_S370                       ? ARCH_S370
                                                                                    : ARCH_ESA390;
    const uint32_t swap_controls = format_2 ? 0 : load_be32(description + SD_INTERCEPTION_CONTROLS) & SWAP_CONTROLS;
    if (architecture == ARCH_ESA390 && !format_2 && !(mode & MODE_ESA))
        return INVALID_MODE;
    if (extended & EXTENDED_MODE_ZONED)
        return NO_ZONES;
    guest->uses_data_spaces = extended & EXTENDED_MODE_XC;
    if (guest->uses_data_spaces && ((mode & MODE_PREFERRED) || architecture != ARCH_ESA390))
        return INVALID_COMBINATION;
    if (architecture != guest->architecture || swap_controls != guest->interpretation->swap_controls)
        cpu_enter_architecture(guest, architecture);
    guest->interpretation->swap_controls = swap_controls;
    return VALID;
}

/* The guest's low storage must stay where it is while the guest runs, so it has to be there now. */
static bool find_low_page(const struct cpu *guest, uint64_t address, uint64_t *absolute)
{
    const struct cpu *host = guest->host;
    const struct interpretation *state = guest->interpretation;
    *absolute = address;
    if (!state->preferred) {
        const struct translation found = dat_translate(host, host->cr[1], state->origin + address);
        if (found.exception || found.read_only)
            return false;
        *absolute = found.large ? found.address : apply_prefix(host, found.address);
    }
    return storage_holds(host->storage, *absolute, PAGE);
}

static enum invalidity place_storage(struct cpu *guest, const uint8_t *description)
{
    struct interpretation *state = guest->interpretation;
    if (guest->host->architecture == ARCH_Z) {
        const uint64_t megabyte = 0xFFFFF, limit = load_be64(description + FORMAT_2_LIMIT) | megabyte;
        state->origin = load_be64(description + FORMAT_2_ORIGIN) & ~megabyte;
        if (state->origin > limit)
            return ORIGIN_BEYOND_LIMIT;
        state->last_address = limit - state->origin;
    } else {
        state->origin = (uint64_t)load_be16(description + 8) << 16;
        state->last_address = (uint64_t)load_be16(description + 10) << 16 | 0xFFFF;
    }
    state->preferred = description[SD_MODE] & MODE_PREFERRED;
    guest->prefix = prefix_from(guest, load_be32(description + SD_PREFIX));
    if (guest->prefix > state->last_address)
        return PREFIX_OUTSIDE_STORAGE;
    if (state->origin && (state->preferred || guest->uses_data_spaces))
        return state->preferred ? PREFERRED_WITH_ORIGIN : DATA_SPACES_WITH_ORIGIN;
    if (!state->preferred && !load_be32(description + SD_KEY_CONTROLS))
        return NO_KEY_CONTROLS;
    for (uint32_t page = 0; page < (guest->architecture == ARCH_Z ? 2 : 1); page++)
        if (!find_low_page(guest, guest->prefix + (uint64_t)page * PAGE, &state->low_pages[page]))
            return PREFIX_NOT_ACCESSIBLE;
    return VALID;
}

static void choose_facilities(struct cpu *guest, const uint8_t *description)
{
    struct interpretation *state = guest->interpretation;
    const uint64_t list =
        guest->host->architecture == ARCH_Z ? load_be32(description + FORMAT_2_FACILITIES) & 0x7FFFFFF8 : 0;
    state->facilities = guest->complex->facilities[guest->architecture];
    state->has_facility_list = list && storage_holds(guest->storage, list, FACILITY_STORED_BYTES);
    if (state->has_facility_list)
        storage_read(guest->storage, list, state->facilities.bits, FACILITY_STORED_BYTES);
    for (uint32_t i = 0; i < FACILITY_STORED_BYTES; i++)
        state->facilities.bits[i] &= guest->complex->facilities[guest->architecture].bits[i];
    guest->facilities = &state->facilities;
}

static void pass_registers(struct cpu *to, const struct cpu *from)
{
    memcpy(to->gr, from->gr, SHARED_REGISTERS * sizeof *to->gr);
    memcpy(to->ar, from->ar, sizeof to->ar);
    memcpy(to->fpr, from->fpr, sizeof to->fpr);
    to->fpc = from->fpc;
}

static void load_registers(uint64_t *registers, const uint8_t *from, uint32_t count, uint32_t size)
{
    for (uint32_t i = 0; i < count; i++, from += size)
        registers[i] = size == 8 ? load_be64(from) : load_be32(from);
}

static void store_registers(const uint64_t *registers, uint8_t *to, uint32_t count, uint32_t size)
{
    for (uint32_t i = 0; i < count; i++, to += size) {
        if (size == 8)
            store_be64(to, registers[i]);
        else
            store_be32(to, (uint32_t)registers[i]);
    }
}

static void load_guest(struct cpu *guest, const uint8_t *description)
{
    const struct format_layout *layout = layout_for(guest->host);
    choose_facilities(guest, description);
    pass_registers(guest, guest->host);
    load_registers(guest->gr + SHARED_REGISTERS, description + layout->registers, 2, layout->register_size);
    load_registers(guest->cr, description + layout->control_registers, 16, layout->register_size);
    guest->breaking_event =
        layout->size > FORMAT_2_BREAKING_EVENT ? load_be64(description + FORMAT_2_BREAKING_EVENT) : 0;
    guest->signals =
        description[SD_STATE] & STATE_INTERVAL_TIMER_PENDING ? SIGNAL_STATE | SIGNAL_INTERVAL_TIMER : SIGNAL_STATE;
    guest->timers.epoch = load_be64(description + SD_EPOCH);
    guest->timers.comparator = load_be64(description + SD_COMPARATOR);
    guest->timers.programmable_field = load_be16(description + layout->programmable_field);
    guest->timers.interval_stopped = description[SD_MODE] & MODE_NO_INTERVAL_TIMER;
    guest->interpretation->diverted = false;
    guest->interpretation->host_exception = NO_EXCEPTION;
    guest->interpretation->status = 0;
    memset(guest->interpretation->instruction, 0, sizeof guest->interpretation->instruction);
    guest->execute.length = 0;
    guest->exception = (struct exception_details){0};
    guest->per.events = 0;
    psw_load(guest, description + layout->psw);
    tlb_purge(guest);
    timers_start(guest, load_be64(description + SD_CPU_TIMER));
}

static void save_guest(struct cpu *guest, uint8_t *description)
{
    struct cpu *host = guest->host;
    const struct format_layout *layout = layout_for(host);
    const struct interpretation *state = guest->interpretation;
    code_recheck(guest);
    pass_registers(host, guest);
    tlb_select_contexts(host);
    host->instructions += atomic_exchange(&guest->instructions, 0);
    psw_store(guest, description + layout->psw);
    store_registers(guest->gr + SHARED_REGISTERS, description + layout->registers, 2, layout->register_size);
    store_registers(guest->cr, description + layout->control_registers, 16, layout->register_size);
    if (layout->size > FORMAT_2_BREAKING_EVENT)
        store_be64(description + FORMAT_2_BREAKING_EVENT, guest->breaking_event);
    store_be64(description + SD_CPU_TIMER, cpu_timer_read(guest));
    store_be64(description + SD_COMPARATOR, guest->timers.comparator);
    store_be16(description + layout->programmable_field, (uint16_t)guest->timers.programmable_field);
    store_be16(description + SD_LAST_HOST_CPU, host->number);
    description[SD_STATE] &= ~STATE_INTERVAL_TIMER_PENDING;
    description[SD_STATE] |= guest->signals & SIGNAL_INTERVAL_TIMER ? STATE_INTERVAL_TIMER_PENDING : 0;
    if (state->interception) {
        description[SD_INTERCEPTION] = state->interception;
        description[SD_INTERCEPTION_STATUS] = state->status;
        memcpy(description + SD_INSTRUCTION, state->instruction, sizeof state->instruction);
    }
}

static __attribute__((noinline)) void run_guest(struct cpu *guest)
{
    if (!_setjmp(guest->interpretation->exit))
        executor_run(guest);
}

INSTRUCTION(SIE)
{
    enum { BY_THE_CPU_ON_ENTRY = 0x01100000 };
    const uint32_t size = layout_for(cpu)->size;
    const uint64_t address = based_address(cpu, insn);
    require(cpu, !mode24(cpu) && translation_mode(cpu) == MODE_PRIMARY, SPECIAL_OPERATION);
    require(cpu,
            address % size == 0 && apply_prefix(cpu, address) == address &&
                prefix_from(cpu, (uint32_t)address) | address >> 31,
            SPECIFICATION);
    require(cpu, storage_holds(cpu->storage, address, size), ADDRESSING);

    /* Other CPUs may be setting requests in the first byte, so the description is used in place. */
    uint8_t *description = cpu->storage->bytes + address;
    struct cpu *guest = guest_of(cpu);
    const struct interpretation *state = guest->interpretation;
    guest->interpretation->description = address;
    enum invalidity invalidity = choose_architecture(guest, description);
    if (invalidity || (invalidity = place_storage(guest, description))) {
        description[SD_INTERCEPTION] = FOR_VALIDITY;
        store_be32(description + SD_INSTRUCTION, BY_THE_CPU_ON_ENTRY | invalidity);
        store_be16(description + SD_INSTRUCTION + 4, 0);
        storage_note_change(cpu->storage, address, size);
        return;
    }
    load_guest(guest, description);
    run_guest(guest);
    save_guest(guest, description);
    storage_note_change(cpu->storage, address, size);
    if (state->host_exception)
        access_exception(cpu, &state->faulting_space, state->faulting_address, state->faulting_store,
                         (struct location){.exception = state->host_exception,
                                           .cause = state->host_exception == PROTECTION ? CAUSE_DAT : 0});
    if (!state->interception)
        cpu->psw.address = own_address(cpu);
}
