/* The engine: chaining, lengths, addressing and protection. */
#include <stdlib.h>

#include "tests/channel/bench.h"

enum { CD = 0x80, CC = 0x40, SLI = 0x20, SKIP = 0x10, PCI = 0x08, IDA = 0x04, MIDA = 0x01 };
enum { ENDED = 0x0C00, BAD_LENGTH = 0x40, PROGRAM_CHECK = 0x20, PROTECTION_CHECK = 0x10 };
enum { WIDE_IDAWS = 0x20000, SMALL_BLOCKS = 0x10000, ANY_LENGTH = 0x80, MIDAWS = 0x40 };

/* Runs the program on the disk. `last` is the index of the CCW that it should end at. */
#define EXPECT(bits, expected_status, last, residual)                   \
    do {                                                                \
        assert_int_equal(start(bench, FIRST_ID, bits), 0);              \
        await_pending(bench, 0);                                        \
        const struct scsw scsw = test(bench, FIRST_ID, 0);              \
        assert_int_equal(scsw.status, expected_status);                 \
        assert_int_equal(scsw.ccw_address, PROGRAM + 8 * ((last) + 1)); \
        if ((residual) >= 0)                                            \
            assert_int_equal(scsw.count, residual);                     \
    } while (0)

#define EXPECT_DATA(address, offset, length) \
    assert_memory_equal(bench->storage->bytes + (address), bench->puppets[DISK].record + (offset), length)

BENCH_TEST(a_wrong_length_stops_a_chain_unless_suppressed)
{
    static const struct {
        uint8_t flags;
        uint16_t count, status, last, residual;
    } cases[] = {
        {CC, 80, ENDED, 1, 1},
        {CC, 100, ENDED | BAD_LENGTH, 0, 20},
        {CC, 60, ENDED | BAD_LENGTH, 0, 0},
        {CC | SLI, 60, ENDED, 1, 1},
        {SLI, 100, ENDED, 0, 20},
        {CD | CC | SLI, 100, ENDED | BAD_LENGTH, 0, 20},
        {CD, 80, ENDED | BAD_LENGTH, 1, 1},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        ccw(bench, READ, DATA, cases[i].flags, cases[i].count);
        ccw(bench, NOP, 0, 0, 1);
        EXPECT(0, cases[i].status, cases[i].last, (int)cases[i].residual);
    }
}

BENCH_TEST(an_immediate_command_has_a_length_only_in_format_1)
{
    bench->format1 = true;
    ccw(bench, NOP, 0, 0, 1);
    EXPECT(0, ENDED | BAD_LENGTH, 0, 1);
    EXPECT(ANY_LENGTH, ENDED, 0, 1);
    ccw(bench, NOP, 0, 0, 0);
    EXPECT(0, ENDED, 0, 0);
    ccw(bench, REJECTED, 0, 0, 5);
    EXPECT(0, 0x0E00, 0, 5);
}

BENCH_TEST(data_chaining_scatters_skips_and_follows_a_tic)
{
    ccw(bench, READ, DATA, CD, 10);
    ccw(bench, 0, 0xFFFFFF, CD | SKIP, 20);
    ccw(bench, TIC, PROGRAM + 32, 0, 0);
    ccw(bench, 0, 0, 0, 0);
    ccw(bench, 0xFF, DATA + 0x7F0, 0, 50);
    EXPECT(0, ENDED, 4, 0);
    EXPECT_DATA(DATA, 0, 10);
    EXPECT_DATA(DATA + 0x7F0, 30, 50);
    assert_int_equal(bench->storage->bytes[DATA + 10], 0);
    assert_int_equal(bench->puppets[DISK].commands, 1);
}

BENCH_TEST(a_write_gathers_and_ignores_skip)
{
    memcpy(bench->storage->bytes + DATA, "abcdefgh", 8);
    ccw(bench, WRITE, DATA + 4, CD | SKIP, 4);
    ccw(bench, 0, DATA, SLI, 3);
    EXPECT(0, ENDED, 1, 0);
    assert_int_equal(bench->puppets[DISK].length, 7);
    assert_memory_equal(bench->puppets[DISK].record, "efghabc", 7);
    assert_int_equal(*storage_key(bench->storage, DATA), KEY_REFERENCED);
}

BENCH_TEST(read_backward_fills_downwards)
{
    ccw(bench, READ_BACKWARD, DATA + 9, CD, 30);
    ccw(bench, 0, DATA + 0x1000, SLI, 60);
    EXPECT(0, ENDED, 1, 10);
    EXPECT_DATA(DATA - 20, 50, 30);
    EXPECT_DATA(DATA + 0x1000 - 49, 0, 50);
}

BENCH_TEST(status_modifier_skips_the_tic)
{
    bench->puppets[DISK].searches = 5;
    ccw(bench, SEARCH, DATA, CC, 5);
    ccw(bench, TIC, PROGRAM, 0, 0);
    ccw(bench, READ, DATA, 0, 80);
    EXPECT(0, ENDED, 2, 0);
    assert_int_equal(bench->puppets[DISK].commands, 6);
    assert_int_equal(bench->puppets[DISK].finishes, 1);
}

BENCH_TEST(bad_ccws_are_program_checks)
{
    static const struct {
        bool format1;
        uint8_t code;
        uint32_t address;
        uint8_t flags;
        uint16_t count;
    } cases[] = {
        {false, 0x10, DATA, 0, 1},       {false, READ, DATA, 0, 0},         {false, READ, DATA, 0x02, 1},
        {false, READ, DATA, MIDA, 1},    {false, TIC, PROGRAM + 4, 0, 0},   {false, TIC, STORAGE_SIZE, 0, 0},
        {false, TIC, PROGRAM + 8, 0, 0}, {true, READ, DATA, CD, 0},         {true, READ, 0x80000000, 0, 1},
        {true, TIC, PROGRAM, 0, 1},      {true, TIC | 0x10, PROGRAM, 0, 0},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        bench->format1 = cases[i].format1;
        ccw(bench, NOP, 0, CC | SLI, 1);
        ccw(bench, cases[i].code, cases[i].address, cases[i].flags, cases[i].count);
        EXPECT(0, PROGRAM_CHECK, 1, -1);
        assert_int_equal(bench->puppets[DISK].commands, i + 1);
        assert_int_equal(bench->puppets[DISK].finishes, i + 1);
    }
}

BENCH_TEST(data_stops_at_the_end_of_storage_or_of_its_key)
{
    ccw(bench, READ, STORAGE_SIZE - 30, 0, 80);
    EXPECT(0, ENDED | PROGRAM_CHECK, 0, 50);
    EXPECT_DATA(STORAGE_SIZE - 30, 0, 30);

    *storage_key(bench->storage, DATA - 1) = 0x50;
    *storage_key(bench->storage, DATA) = 0x60;
    ccw(bench, READ, DATA - 8, CC, 80);
    EXPECT(0x50000000, ENDED | PROTECTION_CHECK, 0, 72);
    assert_int_equal(*storage_key(bench->storage, DATA - 1), 0x50 | KEY_REFERENCED | KEY_CHANGED);
    assert_int_equal(bench->storage->bytes[DATA], 0);

    ccw(bench, WRITE, DATA, 0, 80);
    EXPECT(0x50000000, ENDED, 0, 0);
    *storage_key(bench->storage, DATA) |= KEY_FETCH_PROTECTED;
    EXPECT(0x50000000, ENDED | PROTECTION_CHECK, 0, 80);
    *storage_key(bench->storage, PROGRAM) = 0x60 | KEY_FETCH_PROTECTED;
    EXPECT(0x50000000, PROTECTION_CHECK, 0, -1);
}

BENCH_TEST(idaws_of_each_kind_name_blocks)
{
    static const struct {
        uint32_t bits, size, block;
    } kinds[] = {{0, 4, 2048}, {WIDE_IDAWS, 8, 4096}, {WIDE_IDAWS | SMALL_BLOCKS, 8, 2048}};
    bench->puppets[DISK].length = 5000;
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        const uint32_t size = kinds[i].size, block = kinds[i].block;
        uint8_t *low_words = bench->storage->bytes + 0x2000 + size - 4;
        memset(bench->storage->bytes + 0x2000, 0, 0x50000);
        for (uint32_t n = 0; n < 4; n++)
            store_be32(low_words + n * size, 0x40000 - n * 0x10000 - (n ? 0 : 100));
        ccw(bench, READ, 0x2000, IDA, 5000);
        EXPECT(kinds[i].bits, ENDED, 0, 0);
        EXPECT_DATA(0x40000 - 100, 0, 100);
        EXPECT_DATA(0x30000, 100, block);
        EXPECT_DATA(0x20000, 100 + block, 500);
        store_be32(low_words + size, 0x30001);
        EXPECT(kinds[i].bits, ENDED | PROGRAM_CHECK, 0, 4900);
    }
}

static void midaw(struct bench *bench, size_t index, uint8_t flags, uint16_t count, uint64_t address)
{
    store_be64(bench->storage->bytes + 0x2000 + 16 * index, (uint64_t)flags << 16 | count);
    store_be64(bench->storage->bytes + 0x2008 + 16 * index, address);
}

BENCH_TEST(midaws_have_their_own_counts)
{
    midaw(bench, 0, 0, 7, DATA + 3);
    midaw(bench, 1, 0x40, 13, UINT64_MAX);
    midaw(bench, 2, 0x80, 60, DATA + 0x100);
    ccw(bench, READ, 0x2000, MIDA, 80);
    EXPECT(MIDAWS, ENDED, 0, 0);
    EXPECT_DATA(DATA + 3, 0, 7);
    EXPECT_DATA(DATA + 0x100, 20, 60);

    midaw(bench, 2, 0x80, 59, DATA); /* the last, but short */
    EXPECT(MIDAWS, ENDED | PROGRAM_CHECK, 0, 1);
    midaw(bench, 2, 0x80, 61, DATA);
    EXPECT(MIDAWS, ENDED | PROGRAM_CHECK, 0, 60);
    midaw(bench, 2, 0x80, 60, DATA - 1); /* across a page */
    EXPECT(MIDAWS, ENDED | PROGRAM_CHECK, 0, 60);
}

BENCH_TEST(a_program_moves_to_a_worker_or_waits_for_device_end)
{
    ccw(bench, THREADED, 0, CC, 1);
    ccw(bench, READ, DATA, 0, 80);
    EXPECT(0, ENDED, 1, 0);

    ccw(bench, HALF_DONE, 0, CC, 1);
    ccw(bench, NOP, 0, 0, 1);
    assert_int_equal(start(bench, FIRST_ID, 0), 0);
    test(bench, FIRST_ID, 1);
    device_signal(&bench->puppets[DISK].device, UNIT_DEVICE_END);
    assert_int_equal(test(bench, FIRST_ID, 0).ccw_address, PROGRAM + 16);
    test(bench, FIRST_ID, 1);
}

BENCH_TEST(status_waits_for_finish)
{
    bench->puppets[DISK].slow_finish = true;
    ccw(bench, NOP, 0, 0, 1);
    assert_int_equal(start(bench, FIRST_ID, 0), 0);
    test(bench, FIRST_ID, 1);
    puppet_release(&bench->puppets[DISK]);
    assert_int_equal(test(bench, FIRST_ID, 0).status, ENDED);
}

BENCH_TEST(an_endless_loop_leaves_the_cpu_and_can_be_ended)
{
    ccw(bench, NOP, 0, CC, 1);
    ccw(bench, TIC, PROGRAM, 0, 0);
    assert_int_equal(start(bench, FIRST_ID, 0), 0);
    assert_int_equal(css_halt(bench->channels, FIRST_ID), 0);
    await_pending(bench, 0);
    assert_int_equal(test(bench, FIRST_ID, 0).control, 0x6007);

    assert_int_equal(start(bench, FIRST_ID, 0), 0);
    assert_int_equal(start(bench, FIRST_ID + 1, 0), 0);
    channels_detach(bench->channels, &bench->puppets[OTHER_DISK].device);
    channels_reset(bench->channels, bench->storage, ARCH_Z);
    assert_int_equal(bench->puppets[DISK].finishes, 2);
    assert_int_equal(bench->puppets[OTHER_DISK].finishes, 1);
}

BENCH_TEST(a_forecast_follows_every_way_on)
{
    const struct puppet *disk = &bench->puppets[DISK];
    ccw(bench, FORESEE, 0, CC | SLI, 1);
    ccw(bench, SEARCH, DATA, CC, 5);
    ccw(bench, TIC, PROGRAM + 8, 0, 0);
    ccw(bench, READ, DATA, CD, 1);
    ccw(bench, WRITE, DATA, CC, 1); /* only more data */
    ccw(bench, NOP, 0, 0, 1);
    ccw(bench, WRITE, DATA, 0, 1); /* never reached */
    EXPECT(0, 0x0D00, 0, 1);
    assert_int_equal(disk->forecast_count, 3);
    assert_memory_equal(disk->forecast, ((uint8_t[]){SEARCH, READ, NOP}), 3);

    for (int i = 0; i < 12; i++)
        ccw(bench, FORESEE, 0, CC | SLI, 1);
    EXPECT(0, 0x0D00, 0, 1);
    assert_int_equal(disk->forecast_count, SIZE_MAX);
}

BENCH_TEST(random_programs_stay_in_their_key)
{
    static const uint8_t codes[] = {WRITE, READ, READ_BACKWARD, TIC, NOP, SEARCH, 0};
    unsigned seed = 1;
    for (uint32_t frame = 0; frame < 0x4000; frame += FRAME_SIZE)
        *storage_key(bench->storage, frame) = 0x10;
    for (int round = 0; round < 3000; round++) {
        bench->format1 = round % 2;
        for (uint32_t at = 0x2000; at < 0x2100; at += 4)
            store_be32(bench->storage->bytes + at, rand_r(&seed) % 3 ? rand_r(&seed) % 0x6000 & -(1 << round % 12) : 0);
        for (int i = 0; i < 8; i++)
            ccw(bench, codes[rand_r(&seed) % COUNT_OF(codes)], rand_r(&seed) % 2 ? 0x2000 : rand_r(&seed) % 0x5000,
                rand_r(&seed) & 0xF5, rand_r(&seed) % 5000);
        bench->puppets[DISK].length = rand_r(&seed) % RECORD_MOST;
        assert_int_equal(start(bench, FIRST_ID, 0x10000000 | MIDAWS | (round & 2 ? WIDE_IDAWS : 0)), 0);
        channels_reset(bench->channels, bench->storage, ARCH_Z);
        modify(bench, FIRST_ID, 5, 0x80);
    }
    assert_true(bench->puppets[DISK].commands > 1000);
    for (uint32_t at = 0x4000; at < STORAGE_SIZE; at++)
        assert_int_equal(bench->storage->bytes[at], 0);
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, bench_css, bench_end)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE(a_wrong_length_stops_a_chain_unless_suppressed),
        CASE(an_immediate_command_has_a_length_only_in_format_1),
        CASE(data_chaining_scatters_skips_and_follows_a_tic),
        CASE(a_write_gathers_and_ignores_skip),
        CASE(read_backward_fills_downwards),
        CASE(status_modifier_skips_the_tic),
        CASE(bad_ccws_are_program_checks),
        CASE(data_stops_at_the_end_of_storage_or_of_its_key),
        CASE(idaws_of_each_kind_name_blocks),
        CASE(midaws_have_their_own_counts),
        CASE(a_program_moves_to_a_worker_or_waits_for_device_end),
        CASE(status_waits_for_finish),
        CASE(an_endless_loop_leaves_the_cpu_and_can_be_ended),
        CASE(a_forecast_follows_every_way_on),
        CASE(random_programs_stay_in_their_key),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
