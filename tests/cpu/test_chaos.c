/* No guest can crash or hang the CPUs: they run every row of the table with random fields, in the supervisor state,
 * over random registers and tables. CHAOS_ROUNDS and CHAOS_SEED make a longer or another run. */
#include <inttypes.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/bytes.h"
#include "base/workers.h"
#include "node/channel/channels.h"
#include "node/cpu/access.h"
#include "node/cpu/complex.h"
#include "tests/cpu/programs.h"
#include "tests/support/test.h"

/* Code fills the first half. The second is made to pass for tables of any kind. */
enum { STORAGE = 0x40000, TABLES = STORAGE / 2, INTERRUPTIONS_A_ROUND = 400, INSTRUCTIONS_A_ROUND = 100000 };

struct chaos {
    uint64_t random[2]; /* for each CPU's thread */
    _Atomic uint32_t interruptions;
    _Atomic bool seen[PER_EVENT];
};

static uint64_t plausible(uint64_t *random)
{
    const uint64_t bits = next_random(random);
    switch (bits % 8) {
    case 0:
        return next_random(random);
    case 1:
    case 2:
        return bits >> 8 & 0xFF;
    case 3:
        return bits >> 8 & (STORAGE - 1);
    case 4:
        return STORAGE - (bits >> 8 & 0x1F);
    default:
        return TABLES + (bits >> 8 & (TABLES - 1) & (bits & 8 ? ~UINT64_C(0xFFF) : ~UINT64_C(7)));
    }
}

/* One bit in four is on. */
static uint64_t sparse(uint64_t *random)
{
    const uint64_t half = next_random(random);
    return half & next_random(random);
}

static uint64_t some_mask(const struct cpu *cpu, uint64_t *random)
{
    const uint64_t bits = next_random(random), rarely = sparse(random);
    const uint64_t modes =
        cpu->architecture == ARCH_S370 ? 0
        : bits & 1                     ? 0
                   : PSW_BASIC_ADDRESSING | (cpu->architecture == ARCH_Z && (bits & 2) ? PSW_EXTENDED_ADDRESSING : 0);
    return (cpu->architecture == ARCH_Z ? 0 : PSW_SHORT_FORM) | modes |
           (bits & (PSW_DAT | UINT64_C(15) << PSW_PROGRAM_MASK_SHIFT)) |
           (rarely & (PSW_PER | (cpu->architecture == ARCH_S370 ? BIT(16) : BIT(16) | BIT(17))));
}

/* Maps all storage one to one, with the tables at its end. */
static uint64_t map_storage(struct storage *storage, enum architecture architecture)
{
    const uint64_t segments = STORAGE - 0x2000, pages = STORAGE - 0x1000;
    const uint32_t size = 2U << architecture;
    uint8_t entry[8];
    for (uint64_t page = 0; page < STORAGE / 4096; page++) {
        store_be64(entry, architecture == ARCH_S370 ? page << 4 : page << 12);
        storage_write(storage, pages + page * size, entry + 8 - size, size);
    }
    store_be64(entry, pages | (architecture == ARCH_S370 ? 0xF0000000 : architecture == ARCH_ESA390 ? 15 : 0));
    storage_write(storage, segments, entry + (architecture == ARCH_Z ? 0 : 4), architecture == ARCH_Z ? 8 : 4);
    return segments;
}

static void scatter_registers(struct cpu *cpu, uint64_t *random)
{
    static const uint64_t formats[] = {0x00900000, 0x00B00000, 0};
    const uint64_t space = map_storage(cpu->storage, cpu->architecture);
    for (uint32_t r = 0; r < 16; r++) {
        cpu->gr[r] = plausible(random);
        cpu->ar[r] = (uint32_t)(next_random(random) % 4);
        cpu->cr[r] = r == 1 || r == 7 || r == 13 ? space : plausible(random);
    }
    cpu->cr[0] = formats[cpu->architecture] | 0x0C050000 |
                 (next_random(random) & (cpu->architecture == ARCH_Z ? 0x13880000 : 0x13000000));
    cpu->cr[9] = next_random(random);
    cpu->cr[12] |= sparse(random) & (BIT(0) | BIT(1) | BIT(32) | 3);
    cpu->cr[14] = 0x80000 | TABLES >> 12;
    tlb_purge(cpu);
}

/* Every program interruption goes on somewhere else. */
static void on_program_check(void *context, struct cpu *cpu, uint16_t code, uint64_t address, uint32_t length)
{
    (void)address, (void)length;
    struct chaos *chaos = context;
    uint64_t *random = &chaos->random[cpu->number];
    const bool z = cpu->architecture == ARCH_Z;
    uint8_t *new_psw = low_storage_to_change(cpu, z ? 0x1D0 : 0x68, psw_size(cpu));
    const uint64_t mask = some_mask(cpu, random), next = 0x2000 + next_random(random) % (TABLES - 0x2000) / 8 * 8;
    store_be64(new_psw, z ? mask : mask | next);
    if (z)
        store_be64(new_psw + 8, next);
    if (++chaos->interruptions % 8 == 0)
        scatter_registers(cpu, random);
    chaos->seen[code % PER_EVENT] = true;
}

static void fill_storage(struct storage *storage, enum architecture architecture, uint64_t *random)
{
    for (uint64_t at = 0; at < TABLES; at += 8) {
        const struct instruction *row;
        do
            row = &instruction_table[next_random(random) % instruction_count];
        while (!(row->architectures & 1 << architecture) || (!(row->traits & CONTROL) && next_random(random) % 2));
        uint8_t *bytes = storage->bytes + at;
        store_be64(bytes, next_random(random) & (next_random(random) % 2 ? 0xFFEEF0EEF0EEFFFF : 0xFFEEF000F000FFFF));
        put_opcode(row, bytes);
        for (uint32_t i = instruction_length(bytes[0]); i < 8; i += 2)
            store_be16(bytes + i, 0x0700);
    }
    for (uint64_t at = TABLES; at < STORAGE; at += 4)
        store_be32(storage->bytes + at, next_random(random) % 2 ? (uint32_t)plausible(random) : 0);
    storage_note_change(storage, 0, STORAGE);
}

static bool has_run_enough(struct chaos *chaos, struct cpu *cpu, uint64_t before)
{
    return cpu_activity(cpu) != CPU_RUNNING || chaos->interruptions > INTERRUPTIONS_A_ROUND ||
           cpu->instructions - before > INSTRUCTIONS_A_ROUND;
}

static void run_round(struct complex *complex, struct chaos *chaos, enum architecture architecture, uint64_t seed)
{
    enum { TRIES = 200000 };
    struct error error;
    complex_pause(complex);
    complex_set_architecture(complex, architecture);
    complex_reset(complex, true);
    complex_set_translator(complex, (struct translator_settings){seed % 4 ? TRANSLATOR_OFF : TRANSLATOR_ALWAYS, false},
                           &error);
    chaos->random[0] = seed * 0x9E3779B97F4A7C15 + 1;
    chaos->random[1] = ~chaos->random[0];
    chaos->interruptions = 0;
    struct cpu *cpu = complex_cpu(complex, 0);
    const uint64_t before = cpu->instructions;
    fill_storage(cpu->storage, architecture, chaos->random);
    scatter_registers(cpu, chaos->random);
    cpu->psw = (struct psw){some_mask(cpu, chaos->random), 0x2000};
    psw_changed(cpu);
    cpu_start(cpu);
    complex_resume(complex);
    /* A string of external interruptions runs no instruction, so the wait is bounded too. */
    for (uint32_t tries = 0; tries < TRIES && !has_run_enough(chaos, cpu, before); tries++)
        sched_yield();
}

static void ignore(void *context)
{
    (void)context;
}

static void run_chaos(enum architecture architecture)
{
    struct error error;
    struct chaos chaos = {.interruptions = 0};
    struct storage *storage = storage_create(STORAGE, &error);
    struct workers *workers = workers_create();
    struct channels *channels = channels_create(storage, workers, architecture, (struct callback){ignore, NULL});
    struct complex *complex =
        complex_create(&(struct complex_settings){.architecture = architecture,
                                                  .cpus = 2,
                                                  .storage = storage,
                                                  .channels = channels,
                                                  .expanded_size = 1 << 20,
                                                  .events = {.context = &chaos, .program_check = on_program_check}},
                       &error);
    assert_non_null(complex);
    const uint64_t first = test_setting("CHAOS_SEED", 1);
    for (uint64_t seed = first; seed < first + test_setting("CHAOS_ROUNDS", 150); seed++)
        run_round(complex, &chaos, architecture, seed);
    complex_destroy(complex);
    channels_destroy(channels);
    workers_destroy(workers);
    storage_destroy(storage);

    /* The programs must have got far enough to go wrong in many ways. */
    uint32_t kinds = 0;
    for (uint32_t code = 0; code < PER_EVENT; code++)
        kinds += chaos.seen[code];
    printf("%" PRIu32 " kinds of exception\n", kinds);
    assert_true(kinds >= 14);
}

TEST(s370)
{
    run_chaos(ARCH_S370);
}

TEST(esa390)
{
    run_chaos(ARCH_ESA390);
}

TEST(z_architecture)
{
    run_chaos(ARCH_Z);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(s370), cmocka_unit_test(esa390),
                                       cmocka_unit_test(z_architecture)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
