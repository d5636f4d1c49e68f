/* What a logical partition tells a performance monitor. The machine has this one partition. */
#include "base/clock.h"
#include "node/cpu/instructions/control/hypervisor/hypervisor.h"

enum { PAGE = 4096, WEIGHT = 100, NAME_SIZE = 8 };

/* The sizes of the header, of the partition's entry and of each CPU's. */
struct form {
    uint8_t header, partition, cpu;
};

static const struct form simple = {16, 16, 24}, extended = {64, 96, 96};
enum { EXTENDED_PAGES = 2 };

static void describe_cpu(const struct complex *complex, const struct cpu *cpu, const struct form *form, uint8_t *entry)
{
    clockid_t clock;
    const uint64_t used = pthread_getcpuclockid(cpu->thread, &clock) == 0 ? clock_nanoseconds(clock) / 1000 : 0;
    store_be16(entry, cpu->number);
    entry[4] = complex->identity.engines[cpu->number];
    store_be16(entry + 6, WEIGHT);
    store_be64(entry + 8, used);
    store_be64(entry + 16, used);
    for (size_t at = 24; form == &extended && at < 30; at += 2)
        store_be16(entry + at, WEIGHT); /* the least, the current and the most */
}

static void fill(struct complex *complex, const struct form *form, uint8_t *block)
{
    const uint8_t cpus = (uint8_t)__builtin_popcountll(complex->online);
    const uint64_t tod = complex_tod(complex);
    block[0] = 1;
    store_be16(block + 4, cpus);
    store_be16(block + 6, form->header);
    store_be64(block + (form == &extended ? 9 : 8), tod);

    uint8_t *entry = block + form->header;
    entry[0] = complex->identity.partition;
    entry[1] = cpus;
    codepage_fill_field(codepage_default(), complex->identity.partition_name, entry + 8, NAME_SIZE);
    if (form == &extended) {
        entry[2] = cpus;
        memset(entry + 16, EBCDIC_BLANK, 2 * NAME_SIZE); /* the names of the machine and the operating system */
        store_be64(entry + 32, complex->storage->size >> 20);
        store_be64(entry + 40, complex->expanded_size >> 20);
    }
    entry += form->partition;
    FOR_EACH_CPU (each, complex) {
        describe_cpu(complex, each, form, entry);
        entry += form->cpu;
    }
}

void describe_partition(struct cpu *cpu, uint32_t x, uint32_t y)
{
    enum { SIMPLE = 4, EXTENDED_SIZE = 0x10005, EXTENDED = 0x10006, EXTENDED_ALL = 0x10007, UNKNOWN_SUBCODE = 4 };
    const uint32_t subcode = gr32(cpu, y);
    const bool long_form = subcode == EXTENDED || subcode == EXTENDED_ALL;
    if (subcode == EXTENDED_SIZE) {
        set_gr_length(cpu, register_after(y), EXTENDED_PAGES);
    } else if (subcode == SIMPLE || long_form) {
        uint8_t block[EXTENDED_PAGES * PAGE] = {0};
        const uint64_t address = aligned(cpu, gr_address(cpu, x), PAGE);
        const uint32_t cpus = (uint32_t)__builtin_popcountll(cpu->complex->online);
        const uint32_t length =
            long_form && extended.header + extended.partition + cpus * extended.cpu > PAGE ? 2 * PAGE : PAGE;
        fill(cpu->complex, long_form ? &extended : &simple, block);
        for (uint32_t at = 0; at < length; at += PAGE / 2) /* the long form alone has a virtual address */
            store_bytes(cpu, wrap(cpu, address + at), block + at, PAGE / 2, long_form ? x : real_storage(cpu));
    } else {
        set_gr32(cpu, y, UNKNOWN_SUBCODE);
        return;
    }
    set_gr32(cpu, y, 0);
}

/* A count less one, and then a name for each type that a CPU's entry can have. */
void name_cpu_types(struct cpu *cpu, uint32_t x, uint32_t y)
{
    static const char *const names[] = {"CP", "", "ZAAP", "IFL", "ICF", "ZIIP"};
    (void)x;
    uint8_t table[16 * (1 + COUNT_OF(names))] = {COUNT_OF(names) - 1};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        codepage_fill_field(codepage_default(), names[i], table + 16 * (i + 1), 16);
    store_bytes(cpu, aligned(cpu, gr_address(cpu, y), PAGE), table, sizeof table, real_storage(cpu));
}
