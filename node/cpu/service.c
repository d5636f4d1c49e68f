/* SERVICE CALL, and the commands that describe the machine. */
#include "node/cpu/service.h"

#include "node/channel/css.h"
#include "node/cpu/complex_state.h"

enum service_command {
    READ_CPU_INFORMATION = 0x00010001,
    READ_MACHINE_INFORMATION = 0x00020001,
    READ_PATH_INFORMATION = 0x00030001,
    DECONFIGURE_CPU = 0x00100001, /* these two have the CPU's number in their third byte */
    CONFIGURE_CPU = 0x00110001,
    READ_MACHINE_INFORMATION_FORCED = 0x00120001,
    WRITE_EVENTS = 0x00760005,
    READ_EVENTS = 0x00770005,
    WRITE_EVENT_MASKS = 0x00780005,
};

enum { CPU_ENTRY_SIZE = 16, EVENTS_PENDING = 1 };

void service_init(struct service_processor *service, const struct codepage *codepage)
{
    pthread_mutex_init(&service->lock, NULL);
    service->codepage = codepage;
}

void service_reset(struct service_processor *service)
{
    pthread_mutex_lock(&service->lock);
    service->guest_receives = service->guest_sends = service->finished_block = service->event_count = 0;
    service->signal_pending = service->shutdown_offered = false;
    service_display_reset(&service->display);
    pthread_mutex_unlock(&service->lock);
}

/* Returns the offset after the list, or 0 if it does not fit. */
static uint32_t list_cpus(const struct complex *complex, uint64_t cpus, uint8_t *block, uint32_t length,
                          uint32_t count_at, uint32_t list_at)
{
    const uint32_t count = (uint32_t)__builtin_popcountll(cpus);
    if (length < list_at + count * CPU_ENTRY_SIZE)
        return 0;
    memset(block + list_at, 0, (size_t)count * CPU_ENTRY_SIZE);
    store_be16(block + count_at, (uint16_t)count);
    store_be16(block + count_at + 2, (uint16_t)list_at);
    for (; cpus; cpus &= cpus - 1, list_at += CPU_ENTRY_SIZE) {
        block[list_at] = (uint8_t)__builtin_ctzll(cpus);
        block[list_at + 14] = complex->identity.engines[block[list_at]];
    }
    return list_at;
}

/* Those that are configured, then those on standby. */
static enum service_response describe_cpus(struct complex *complex, uint8_t *block, uint32_t length)
{
    const uint32_t end = list_cpus(complex, complex->online, block, length, 8, 16);
    return end && list_cpus(complex, cpus_installed(complex) & ~complex->online, block, length, 12, end)
               ? RESPONSE_READ
               : RESPONSE_TOO_SHORT;
}

static enum service_response describe_machine(struct complex *complex, uint8_t *block, uint32_t length)
{
    enum { PATH_INFORMATION = 0x80, CPU_INFORMATION = 0x08, LOAD_PARAMETER = 0x04, EXPANDED_INCREMENT_PAGES = 256 };
    enum { CPU_RECONFIGURATION = 0x04, CPU_LIST = 128 };
    memset(block + SCCB_HEADER, 0, min_size(length, CPU_LIST) - SCCB_HEADER);
    const uint64_t installed = cpus_installed(complex);
    const uint32_t end = list_cpus(complex, installed, block, length, 16, CPU_LIST);
    if (!end)
        return RESPONSE_TOO_SHORT;
    const uint64_t megabytes = complex->storage->size >> 20, increment = megabytes / 0x10000 + 1;
    store_be16(block + 8, (uint16_t)(megabytes / increment));
    block[10] = increment < 256 ? (uint8_t)increment : 0;
    block[11] = 4; /* KiB in a storage block */
    store_be16(block + 12, 1);
    store_be16(block + 22, (uint16_t)end);
    codepage_fill_field(codepage_default(), complex->identity.load_parameter, block + 24, 8);
    store_be32(block + 32, (uint32_t)(complex->expanded_size / 4096 / EXPANDED_INCREMENT_PAGES));
    store_be32(block + 36, EXPANDED_INCREMENT_PAGES);
    block[48] = PATH_INFORMATION | CPU_INFORMATION | CPU_RECONFIGURATION;
    store_be16(block + 120, (uint16_t)(CPUS_MOST - 1 - __builtin_clzll(installed | 1)));
    block[80] = 0x01; /* the fast synchronous data mover: MOVE PAGE is the best way to move pages */
    block[49] = LOAD_PARAMETER;
    store_be32(block + 100, (uint32_t)increment);
    store_be64(block + 104, megabytes / increment);
    return RESPONSE_READ;
}

/* Three maps of the 256 channel paths: installed, standby and configured. A device may be attached to any. */
static enum service_response describe_paths(uint8_t *block, uint32_t length)
{
    enum { MAP_SIZE = 32 };
    if (length < SCCB_HEADER + 3 * MAP_SIZE)
        return RESPONSE_TOO_SHORT;
    memset(block + SCCB_HEADER, 0xFF, (size_t)3 * MAP_SIZE);
    memset(block + SCCB_HEADER + MAP_SIZE, 0, MAP_SIZE);
    return RESPONSE_READ;
}

static enum service_response run_command(struct complex *complex, uint32_t command, uint8_t *block, uint32_t length)
{
    switch (command) {
    case READ_CPU_INFORMATION:
        return describe_cpus(complex, block, length);
    case READ_MACHINE_INFORMATION:
    case READ_MACHINE_INFORMATION_FORCED:
        return describe_machine(complex, block, length);
    case READ_PATH_INFORMATION:
        return describe_paths(block, length);
    case WRITE_EVENTS:
        return service_write_events(&complex->service, block, length);
    case READ_EVENTS:
        return service_read_events(&complex->service, block, length);
    case WRITE_EVENT_MASKS:
        return service_set_masks(&complex->service, block, length);
    default:
        return RESPONSE_UNKNOWN_COMMAND;
    }
}

/* 0 for any other command. It pauses the complex, so it runs before the lock is taken. */
static enum service_response reconfigure(struct cpu *cpu, uint32_t command)
{
    struct service_processor *service = &cpu->complex->service;
    const uint32_t kind = command & 0xFFFF00FF;
    if (kind != CONFIGURE_CPU && kind != DECONFIGURE_CPU)
        return 0;
    pthread_mutex_lock(&service->lock);
    const bool busy = service->finished_block != 0;
    pthread_mutex_unlock(&service->lock);
    return busy ? RESPONSE_WRONG_STATE : reconfigure_cpu(cpu, command >> 8 & 0xFF, kind == CONFIGURE_CPU);
}

/* Three maps of channel paths: installed, assigned and configured. */
static enum service_response describe_old_paths(const struct complex *complex, uint8_t *block)
{
    enum { MAP_SIZE = 32, ALL_SIZE = 248 };
    uint8_t *maps = memset(block + SCCB_HEADER, 0, ALL_SIZE);
    for (size_t map = 0; map < 3; map++)
        css_store_path_status(complex->channels, maps + map * MAP_SIZE);
    return RESPONSE_READ;
}

/* The 3081's service processor knew two commands, and had its own layout for the first. */
static enum service_response run_old_command(struct complex *complex, uint32_t command, uint8_t *block, uint32_t length)
{
    enum { CPUS_AT = 32, LEAST = 64, PATHS_LEAST = 256, TOO_SHORT = 0x01F0, UNKNOWN = 0x06F0 };
    if (command == READ_PATH_INFORMATION)
        return length < PATHS_LEAST ? (enum service_response)TOO_SHORT : describe_old_paths(complex, block);
    if (command != READ_MACHINE_INFORMATION)
        return (enum service_response)UNKNOWN;
    const uint32_t cpus = (uint32_t)__builtin_popcountll(complex->online);
    if (length < LEAST || length < CPUS_AT + 2 * cpus)
        return (enum service_response)TOO_SHORT;
    uint8_t *entry = memset(block + SCCB_HEADER, 0, length - SCCB_HEADER);
    memcpy(entry, (uint8_t[]){(uint8_t)min_size(complex->storage->size >> 20, UINT8_MAX), 1, 4, 1}, 4);
    store_be16(block + 16, (uint16_t)cpus);
    store_be16(block + 18, CPUS_AT);
    store_be16(block + 22, (uint16_t)(CPUS_AT + 2 * cpus));
    codepage_fill_field(codepage_default(), complex->identity.load_parameter, block + 24, 8);
    entry = block + CPUS_AT;
    FOR_EACH_CPU (each, complex) {
        *entry = (uint8_t)each->number;
        entry += 2;
    }
    return RESPONSE_READ;
}

typedef enum service_response command_runner(struct complex *complex, uint32_t command, uint8_t *block,
                                             uint32_t length);

static uint8_t call(struct cpu *cpu, command_runner *run, uint32_t command, uint32_t address)
{
    struct service_processor *service = &cpu->complex->service;
    const uint64_t absolute = apply_prefix(cpu, address);
    require(cpu, address % 8 == 0 && address != 0 && address < 0x80000000, SPECIFICATION);
    require(cpu, storage_holds(cpu->storage, absolute, SCCB_HEADER), ADDRESSING);
    uint32_t length = load_be16(cpu->storage->bytes + absolute);
    require(cpu, length >= SCCB_HEADER, SPECIFICATION);
    const bool in_one_page = address % SCCB_MOST + length <= SCCB_MOST;
    length = in_one_page ? length : SCCB_HEADER;

    const uint32_t resets = cpu->resets;
    const enum service_response settled = !in_one_page         ? RESPONSE_CROSSES_PAGE
                                          : run == run_command ? reconfigure(cpu, command)
                                                               : 0;
    if (cpu->resets != resets) /* the operator overtook it, and even storage may be new */
        return 0;

    uint8_t block[SCCB_MOST];
    pthread_mutex_lock(&service->lock);
    const bool busy = service->finished_block != 0;
    if (!busy) {
        storage_read(cpu->storage, absolute, block, length);
        store_be16(block + SCCB_RESPONSE, settled ? settled : run(cpu->complex, command, block, length));
        storage_write(cpu->storage, absolute, block, length);
        service->finished_block = address;
        service->signal_pending = true;
    }
    pthread_mutex_unlock(&service->lock);
    complex_signal(cpu->complex, SIGNAL_SERVICE);
    return busy ? 2 : 0;
}

uint8_t service_call(struct cpu *cpu, uint32_t command, uint32_t address)
{
    return call(cpu, run_command, command, address);
}

uint8_t service_call_support_facility(struct cpu *cpu, uint32_t command, uint32_t address)
{
    return call(cpu, run_old_command, command, address);
}

bool service_take_signal(struct service_processor *service, uint32_t *parameter)
{
    pthread_mutex_lock(&service->lock);
    const bool pending = service->signal_pending;
    *parameter = service->finished_block | (service_has_events(service) ? EVENTS_PENDING : 0);
    service->signal_pending = false;
    service->finished_block = 0;
    pthread_mutex_unlock(&service->lock);
    return pending;
}
