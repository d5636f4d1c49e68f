/* What VM tells a guest about its virtual machine, and the services that have nothing to do on a real one. */
#include "config.h"

#include <stdlib.h>
#include <time.h>

#include "base/clock.h"
#include "node/cpu/instructions/control/authority.h"
#include "node/cpu/instructions/control/hypervisor/hypervisor.h"
#include "node/cpu/timers.h"

enum { PAGE = 4096 };

static struct tm local_time(void)
{
    struct tm now;
    localtime_r(&(time_t){time(NULL)}, &now);
    return now;
}

/* The partition's name stands for both the system and the user. */
static void identify(struct cpu *cpu, uint32_t x, uint32_t y)
{
    const struct machine_identity *identity = &cpu->complex->identity;
    uint8_t bytes[40] = {0};
    const uint32_t length = (uint32_t)min_size(gr32(cpu, y), sizeof bytes);
    require(cpu, length, SPECIFICATION);
    char *minor;
    codepage_fill_field(codepage_default(), identity->partition_name, bytes, 8);
    bytes[10] = bytes[36] = (uint8_t)strtoul(PACKAGE_VERSION, &minor, 10);
    bytes[37] = (uint8_t)strtoul(minor + 1, NULL, 10);
    bytes[11] = identity->version;
    store_be16(bytes + 14, cpu->number);
    memcpy(bytes + 16, bytes, 8);
    store_be16(bytes + 24, 0x7FFE); /* the levels of VM whose services it has */
    store_be32(bytes + 32, (uint32_t)local_time().tm_gmtoff);
    store_bytes(cpu, aligned(cpu, gr_address(cpu, x), 8), bytes, length, real_storage(cpu));
    set_gr32(cpu, y, gr32(cpu, y) - length);
}

/* The date and time, the CPU time that was used in microseconds (twice), and the date in two longer forms. */
static void store_time(struct cpu *cpu, uint64_t address, uint32_t length)
{
    enum { LAYOUT = 1, ISO_DATES = 0x20 };
    const struct tm now = local_time();
    char text[40];
    uint8_t bytes[64] = {[58] = LAYOUT, ISO_DATES, ISO_DATES};
    codepage_to_guest(codepage_default(), text, text, strftime(text, sizeof text, "%D%T%m/%d/%Y%F", &now));
    memcpy(bytes, text, 16);
    store_be64(bytes + 16, (uint64_t)(clock_nanoseconds(CLOCK_THREAD_CPUTIME_ID) / 1000));
    memcpy(bytes + 24, bytes + 16, 8);
    memcpy(bytes + 32, text + 16, 10);
    memcpy(bytes + 48, text + 26, 10);
    require(cpu, address, SPECIFICATION);
    store_bytes(cpu, aligned(cpu, address, 8), bytes, (uint32_t)min_size(length, sizeof bytes), real_storage(cpu));
}

static void tell_time(struct cpu *cpu, uint32_t x, uint32_t y)
{
    (void)y;
    store_time(cpu, gr_address(cpu, x), 32);
}

static void tell_time_fully(struct cpu *cpu, uint32_t x, uint32_t y)
{
    require(cpu, y == 0 || (y != x && (int32_t)gr32(cpu, y) > 0), SPECIFICATION);
    store_time(cpu, gr_address(cpu, x), y ? gr32(cpu, y) : 32);
}

static uint32_t storage_below_bar(const struct cpu *cpu)
{
    return (uint32_t)min_size(cpu->storage->size, 0x80000000);
}

static void tell_storage_size(struct cpu *cpu, uint32_t x, uint32_t y)
{
    (void)y;
    set_gr32(cpu, x, storage_below_bar(cpu));
}

static void describe_machine(struct cpu *cpu, uint32_t x, uint32_t y)
{
    enum { LAST_BYTE = 0x00, BYUSER = 0x04, PRINTER_WIDTH = 0x08, LAST_BYTES = 0x0C, EXTENTS = 0x10, NONE = 4 };
    const uint32_t subcode = gr32(cpu, y);
    struct device_facts facts;
    uint8_t extent[16] = {0};
    require(cpu, subcode < LAST_BYTES ? !mode64(cpu) : subcode == EXTENTS || cpu->architecture == ARCH_Z,
            SPECIFICATION);
    if (subcode == LAST_BYTE) {
        set_gr32(cpu, x, storage_below_bar(cpu) - 1);
    } else if (subcode == BYUSER) {
        require(cpu, x != y && gr32(cpu, x) % 8 == 0, SPECIFICATION);
        set_gr32(cpu, even(cpu, y) + 1, NONE);
    } else if (subcode == PRINTER_WIDTH) {
        const bool prints = channels_inspect(cpu->channels, (uint16_t)gr32(cpu, x), &facts) &&
                            (facts.class == DEVICE_PRINTER || facts.class == DEVICE_CONSOLE);
        set_gr32(cpu, x, prints ? 0 : gr32(cpu, x));
        set_gr32(cpu, y, prints ? 0 : NONE);
    } else if (subcode == LAST_BYTES) {
        cpu->gr[x] = cpu->gr[y] = cpu->storage->size - 1;
    } else {
        require(cpu, subcode == EXTENTS && gr_length(cpu, even(cpu, x) + 1) >= sizeof extent, SPECIFICATION);
        store_be64(extent + 8, cpu->storage->size - 1);
        store_bytes(cpu, aligned(cpu, gr_address(cpu, x), 16), extent, sizeof extent, real_storage(cpu));
        set_gr_length(cpu, y, 1);
        cpu->cc = 0;
    }
}

static void find_no_segment(struct cpu *cpu, uint32_t x, uint32_t y)
{
    (void)x;
    set_result(cpu, 2, y, 44);
}

/* This IPL was not one that VM did on the guest's behalf after an error. */
static void tell_reipl_data(struct cpu *cpu, uint32_t x, uint32_t y)
{
    require(cpu, (int32_t)gr32(cpu, y) >= 0, SPECIFICATION);
    if (gr32(cpu, y))
        store8(cpu, gr_address(cpu, x), 0, real_storage(cpu));
    set_gr32(cpu, y, 4);
}

/* Pages are never taken away, so all that is left to do is to set the key of those that the guest takes back. */
static void release_pages_later(struct cpu *cpu, uint32_t x, uint32_t y)
{
    enum { ESTABLISH, CANCEL, CANCEL_ALL, CANCEL_AND_VALIDATE, ACCESS_BITS = 0xF8, PAGE_BITS = 0x7FFFF000 };
    const uint32_t first = gr32(cpu, even(cpu, x)) & PAGE_BITS, last = gr32(cpu, x + 1) & PAGE_BITS;
    const uint8_t function = (uint8_t)gr32(cpu, x + 1);
    require(cpu,
            function == CANCEL_ALL || (function <= CANCEL_AND_VALIDATE && first <= last && last < cpu->storage->size),
            SPECIFICATION);
    cpu->cc = 0;
    if (!y || (function != CANCEL && function != CANCEL_AND_VALIDATE))
        return;
    for (uint64_t at = first; at < (uint64_t)last + PAGE; at += 1U << cpu->storage->key_shift) {
        _Atomic uint8_t *key = storage_key(cpu->storage, apply_prefix(cpu, at));
        uint8_t old = *key;
        while (!atomic_compare_exchange_weak(key, &old, (old & ~ACCESS_BITS) | (gr32(cpu, y) & ACCESS_BITS)))
            continue;
    }
    purge_all_tlbs(cpu);
}

static void tell_clock_epoch(struct cpu *cpu, uint32_t x, uint32_t y)
{
    enum { FUNCTIONS_OFFERED, OFFSET };
    const uint64_t value = gr32(cpu, x) == OFFSET ? tod_offset_from_host(cpu->complex) : 0xC000000000000000;
    require(cpu, gr32(cpu, x) <= OFFSET, SPECIFICATION);
    set_gr32(cpu, even(cpu, y), (uint32_t)(value >> 32));
    set_gr32(cpu, y + 1, (uint32_t)value);
}

static void succeed(struct cpu *cpu, uint32_t x, uint32_t y)
{
    (void)x, (void)y;
    cpu->cc = 0;
}

static void succeed_with_code(struct cpu *cpu, uint32_t x, uint32_t y)
{
    (void)x;
    set_result(cpu, 0, y, 0);
}

static void call_support_facility(struct cpu *cpu, uint32_t x, uint32_t y)
{
    cpu->cc = service_call_support_facility(cpu, gr32(cpu, y), gr32(cpu, x));
}

diagnose_function *hypervisor_function(uint16_t code)
{
    static const struct {
        uint16_t code;
        diagnose_function *function;
    } functions[] = {
        {0x000, identify},
        {0x00C, tell_time},
        {0x024, describe_device},
        {0x05C, succeed}, /* edit an error message: it is shown whole */
        {0x060, tell_storage_size},
        {0x064, find_no_segment},
        {0x080, call_support_facility},
        {0x0A4, move_standard_blocks},
        {0x0A8, run_channel_program},
        {0x0B0, tell_reipl_data},
        {0x0DC, succeed_with_code}, /* offer data to the monitor */
        {0x204, describe_partition},
        {0x210, describe_device_fully},
        {0x214, release_pages_later},
        {0x220, tell_clock_epoch},
        {0x224, name_cpu_types},
        {0x23C, succeed_with_code}, /* address space services */
        {0x250, do_block_io},
        {0x260, describe_machine},
        {0x264, succeed}, /* name an area for CP to report changes in */
        {0x270, tell_time_fully},
        {0x274, succeed}, /* ask to hear of a change of time zone */
    };
    for (size_t i = 0; i < COUNT_OF(functions); i++)
        if (functions[i].code == code)
            return functions[i].function;
    return NULL;
}
