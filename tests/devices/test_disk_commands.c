/* The commands that Hercules 3.13 cannot vouch for, on a volume that makes every call wait. */
#include <stdlib.h>

#include "tests/devices/disk_bench.h"
#include "tests/support/test.h"

enum { FAILED = UNIT_ENDED | UNIT_CHECK };

struct bench {
    struct memory_volume *memory;
    struct rig rig;
};

static void open_bench(struct bench *bench, const char *type, uint32_t size, const char *control_unit)
{
    bench->memory = memory_volume_create(type, size, control_unit, "000000000001");
    bench->memory->hesitates = true;
    attach_disk(&bench->rig, bench->memory, 0x100);
}

static void close_bench(struct bench *bench)
{
    rig_close(&bench->rig);
    memory_volume_destroy(bench->memory);
}

/* Records 1 and 2, each of two bytes: its head and its number. */
static void format_track(struct rig *rig, uint8_t head)
{
    assert_int_equal(RUN(rig, FIND_RECORD_ZERO(0, head), {0x1D, BYTES(0, 0, 0, head, 1, 0, 0, 2, head, 1)},
                         {0x1D, BYTES(0, 0, 0, head, 2, 0, 0, 2, head, 2)})
                         .status,
                     UNIT_ENDED);
}

TEST(an_overflow_record_is_one_record_until_the_cylinder_ends)
{
    struct bench bench;
    struct rig *rig = &bench.rig;
    uint8_t data[8] = {0}, sense[24];
    open_bench(&bench, "3330", 2, NULL);
    RUN(rig, FIND_RECORD_ZERO(0, 16), {0x01, BYTES(0, 0, 0, 16, 1, 0, 0, 2, 'a', 'b')});
    RUN(rig, FIND_RECORD_ZERO(0, 17), {0x01, BYTES(0, 0, 0, 17, 1, 0, 0, 1, 'c')});
    RUN(rig, FIND_RECORD_ZERO(0, 18), {0x1D, BYTES(0, 0, 0, 18, 1, 0, 0, 3, 'd', 'e', 'f')});
    assert_int_equal(RUN(rig, SEEK(0, 16), {0x06, data, 8, 0}).moved, 6);
    assert_string_equal(data, "abcdef");
    RUN(rig, SEEK(0, 16), {0x16, data, 1, 0}, {0x31, BYTES(0, 0, 0, 16, 1)}, {0x08, NULL, 0, 0}, {0x05, "UVWX", 4, 0});
    RUN(rig, SEEK(0, 16), {0x06, data, 8, 0});
    assert_memory_equal(data, "UVWX\0\0", 6);

    RUN(rig, FIND_RECORD_ZERO(0, 18), {0x01, BYTES(0, 0, 0, 18, 1, 0, 0, 1, 'z')});
    assert_int_equal(RUN(rig, SEEK(0, 16), {0x06, data, 8, 0}).status, FAILED);
    rig_read(rig, COMMAND_SENSE, sense, sizeof sense);
    assert_int_equal(sense[1], 0x21); /* end of cylinder, operation incomplete */
    assert_int_equal(sense[3], 0x06); /* the command to restart with */
    close_bench(&bench);
}

TEST(a_2314_has_file_scan_and_space_count_but_no_sense_id)
{
    struct bench bench;
    struct rig *rig = &bench.rig;
    uint8_t data[16];
    open_bench(&bench, "2314", 1, NULL);
    format_track(rig, 3);
    assert_int_equal(RUN(rig, SEEK(0, 3), {0x2D, BYTES(0xFF, 2)}).status, UNIT_ENDED);
    assert_int_equal(RUN(rig, SEEK(0, 3), {0x2D, BYTES(0xFF, 2)}, {0x2D, BYTES(0xFF, 2)}).status,
                     UNIT_ENDED | UNIT_STATUS_MODIFIER);
    RUN(rig, SEEK(0, 3), {0x06, data, 2, 0}, {0x0F, BYTES(0, 0, 2)}, {0x06, data, 2, 0});
    assert_memory_equal(data, "\3\2", 2);
    assert_int_equal(
        RUN(rig, SEEK(0, 3), {0x39, BYTES(0, 0, 0, 4)}, {0x39, BYTES(0, 0, 0, 4)}, {0x39, BYTES(0, 0, 0, 4)}).status,
        FAILED);
    assert_int_equal(rig_sense(rig, 1), 0x08);
    /* Record 0 follows its home address with no index point between, so the head does not switch again. */
    RUN(rig, SEEK(0, 2), {0x9A, data, 5, 0}, {0x96, data, 16, 0});
    assert_int_equal(data[3], 3);

    assert_int_equal(rig_read(rig, COMMAND_SENSE_ID, data, 7), FAILED);
    bench.memory->settings.legacy_sense_id = true;
    assert_int_equal(rig_read(rig, COMMAND_SENSE_ID, data, 7), UNIT_ENDED);
    assert_memory_equal(data, "\xFF\x23\x14\0\x23\x14", 7);
    close_bench(&bench);
}

#define LOCATE_EXTENDED(orientation, operation, count, head, length, ...)                                            \
    {                                                                                                                \
        0x4B, BYTES(0x3F | (orientation), 0, 0, count, 0, 0, 0, head, 0, 0, 0, head, 0, 0xFF, 0, 0, 0, operation, 0, \
                    length, __VA_ARGS__)                                                                             \
    }

TEST(extended_locates_read_a_track_set_and_any_record)
{
    struct bench bench;
    struct rig *rig = &bench.rig;
    uint8_t first[64], second[64];
    open_bench(&bench, "3390", 1, "2107");
    for (uint8_t head = 1; head < 12; head++)
        format_track(rig, head);
    assert_int_equal(RUN(rig, EXTENT(0x40, 0, 14), LOCATE_EXTENDED(0x40, 0x0E, 2, 1, 2, 0x80, 0x40),
                         {0xDE, first, 64, 0}, {0xDE, second, 64, 0})
                         .moved,
                     16 + 10 + 10 + 8);
    assert_memory_equal(first + 16, "\0\0\0\1\1\0\0\2\1\1", 10);
    assert_memory_equal(second + 26, "\0\0\0\12\2\0\0\2\12\2\xFF", 11);

    /* The third record is the first again, and not one of the next track. */
    assert_int_equal(RUN(rig, EXTENT(0x40, 0, 14), LOCATE_EXTENDED(0, 0x0A, 3, 5, 1, 1), {0x92, first, 8, 0},
                         {0x86, first, 2, 0}, {0x86, first, 2, 0}, {0x86, first, 2, 0})
                         .status,
                     UNIT_ENDED);
    assert_memory_equal(first, "\5\1", 2);
    close_bench(&bench);
}

TEST(prefix_carries_an_extent_and_a_locate_or_an_order)
{
    struct bench bench;
    struct rig *rig = &bench.rig;
    uint8_t data[300];
    open_bench(&bench, "3390", 1, "2107");
    format_track(rig, 1);
    format_track(rig, 2);
    uint8_t prefix[76] = {1, 0x80, [12] = 0x80, 0xC0,     0,        2, [27] = 2,   [44] = 0x3F,
                          0, 0,    2,           [51] = 1, [55] = 1, 2, [61] = 0x23};
    assert_int_equal(RUN(rig, {0xE7, prefix, 64, 0}, {0xA5, "ab", 2, 0}, {0xA5, "cdef", 4, 0}).status, UNIT_ENDED);
    RUN(rig, EXTENT(0x40, 0, 2), LOCATE(0x0C, 2, 0, 1, 1), {0xA6, data, 4, 0}, {0xA6, data + 4, 4, 0});
    assert_memory_equal(data, "\1\1abcdef", 8);
    prefix[27] = 1;
    assert_int_equal(RUN(rig, {0xE7, prefix, 64, 0}, {0xA5, "ab", 2, 0}, {0xA5, "cdef", 4, 0}).status, FAILED);
    assert_int_equal(rig_sense(rig, 1), 0x04); /* outside the extent */

    /* The general read operation takes Read Data in its multitrack form alone. */
    assert_int_equal(RUN(rig, EXTENT(0x40, 0, 2), LOCATE(0x16, 1, 0, 1, 1), {0x06, data, 2, 0}).status, FAILED);

    uint8_t any[65] = {1, 0x80, [12] = 0x40, 0xC0, [23] = 2, [44] = 0x3F, [47] = 1, [51] = 2, [61] = 0x0A, 0, 1, 1};
    assert_int_equal(RUN(rig, {0xE7, any, 65, 0}, {0x86, data, 2, 0}).status, UNIT_ENDED); /* its extent has no end */
    assert_memory_equal(data, "cd", 2);

    uint8_t order[76] = {2, [62] = 0x18, [68] = 0x41};
    assert_int_equal(RUN(rig, {0xE7, order, 76, 0}, {0x3E, data, 300, 0}).moved, 256);
    assert_int_equal(RUN(rig, {0x27, order + 62, 12, 0}, {0x03, data, 1, 0}).status, FAILED);
    assert_int_equal(rig_sense(rig, 7), 2); /* the data must be read first */
    close_bench(&bench);
}

TEST(fba_transfers_cross_groups_and_stay_in_their_extent)
{
    enum { BLOCKS = 250, LENGTH = BLOCKS * FBA_BLOCK_SIZE };
    struct bench bench;
    open_bench(&bench, "3370", 400, NULL);
    uint8_t *sent = test_malloc(LENGTH), *received = test_malloc(LENGTH);
    for (size_t i = 0; i < LENGTH; i++)
        sent[i] = (uint8_t)(i % 251 + 1);
    const struct rig_ccw extent = {0x63, BYTES(0xC0, 0, 2, 0, 0, 0, 0, 100, 0, 0, 0, 5, 0, 0, 0, 254)};
    RUN(&bench.rig, extent, {0x43, BYTES(1, 0, 0, BLOCKS, 0, 0, 0, 5)}, {0x41, sent, LENGTH, 0});
    assert_memory_equal(memory_volume_unit(bench.memory, 1).data, sent + 20 * FBA_BLOCK_SIZE, FBA_GROUP_SIZE);
    RUN(&bench.rig, extent, {0x43, BYTES(6, 0, 0, BLOCKS, 0, 0, 0, 5)}, {0x42, received, LENGTH, 0});
    assert_memory_equal(received, sent, LENGTH);
    assert_int_equal(RUN(&bench.rig, extent, {0x43, BYTES(6, 0, 0, BLOCKS, 0, 0, 0, 6)}).status, FAILED);
    test_free(sent);
    test_free(received);
    close_bench(&bench);
}

enum { PROGRAM_MOST = 8, DATA_SIZE = 80 };

/* A sound start, to get past the first checks, and then any commands with mostly small numbers for data. */
static size_t random_program(unsigned *seed, uint8_t mask, struct rig_ccw *ccws, uint8_t data[][DATA_SIZE])
{
    static const uint8_t likely[] = {0x05, 0x06, 0x0D, 0x0E, 0x1D, 0x1D, 0x1D, 0x01, 0x11, 0x15, 0x19, 0x1E, 0x31,
                                     0x29, 0x85, 0x86, 0x8D, 0x92, 0x9D, 0x9E, 0x5E, 0xDE, 0xA5, 0xA6, 0x16, 0x39};
    static const uint8_t operations[] = {0x01, 0x03, 0x03, 0x43, 0xC3, 0x06, 0x0B, 0x0C, 0x16, 0x81};
    const uint8_t head = rand_r(seed) % 3, count = 1 + rand_r(seed) % 4, record = rand_r(seed) % 2;
    const uint8_t operation = operations[rand_r(seed) % COUNT_OF(operations)];
    const struct rig_ccw starts[][3] = {{{0x63, BYTES(mask, 0xE0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 3)},
                                         SEEK(0, head),
                                         LOCATE(operation, count, 0, head, record)},
                                        {{0x1F, BYTES(mask)}, SEEK(0, head), {0x31, BYTES(0, 0, 0, head, 0)}}};
    const struct rig_ccw *start = starts[rand_r(seed) % 2];
    const size_t length = 4 + rand_r(seed) % (PROGRAM_MOST - 3);
    for (size_t i = 0; i < length; i++) {
        for (size_t at = 0; at < DATA_SIZE; at++)
            data[i][at] = rand_r(seed) % 40 == 0 ? (uint8_t)rand_r(seed) : at == 6 ? 0 : rand_r(seed) % 3;
        ccws[i] = (struct rig_ccw){rand_r(seed) % 6 ? likely[rand_r(seed) % COUNT_OF(likely)] : (uint8_t)rand_r(seed),
                                   data[i], 1 + rand_r(seed) % DATA_SIZE, 0};
        if (i < 3)
            ccws[i] =
                (struct rig_ccw){start[i].code, memcpy(data[i], start[i].data, start[i].count), start[i].count, 0};
    }
    return length;
}

TEST(random_programs_end_alike_whether_or_not_they_wait)
{
    static const char *const disks[][2] = {{"3350", "3880"}, {"3390", "2107"}, {"2314", NULL}};
    const char *rounds = getenv("TEST_ROUNDS");
    for (size_t disk = 0; disk < COUNT_OF(disks); disk++) {
        struct bench benches[2];
        unsigned completed = 0;
        for (size_t side = 0; side < 2; side++) {
            open_bench(&benches[side], disks[disk][0], 1, disks[disk][1]);
            benches[side].memory->hesitates = side;
        }
        for (unsigned round = 0; round < 20000 * (rounds ? strtoul(rounds, NULL, 10) : 1); round++) {
            uint8_t data[2][PROGRAM_MOST][DATA_SIZE] = {0};
            struct rig_result results[2];
            for (size_t side = 0; side < 2; side++) {
                struct rig_ccw ccws[PROGRAM_MOST];
                unsigned seed = round;
                const size_t length = random_program(&seed, 0xC0, ccws, data[side]);
                results[side] = rig_program(&benches[side].rig, ccws, length);
            }
            assert_int_equal(results[0].status, results[1].status);
            assert_int_equal(results[0].moved, results[1].moved);
            assert_memory_equal(data[0], data[1], sizeof data[0]);
            completed += results[0].status == UNIT_ENDED;
        }
        assert_true(completed > 200 && benches[1].rig.waits > completed);
        assert_memory_equal(benches[0].memory->units, benches[1].memory->units,
                            5 * benches[0].memory->volume.identity.unit_size);
        close_bench(&benches[0]);
        close_bench(&benches[1]);
    }
}

TEST(no_program_writes_past_a_mask_that_forbids_it)
{
    struct bench bench;
    open_bench(&bench, "3390", 1, "2107");
    for (uint8_t head = 0; head < 4; head++)
        format_track(&bench.rig, head);
    const size_t size = 5 * bench.memory->volume.identity.unit_size;
    uint8_t *before = memcpy(test_malloc(size), bench.memory->units, size);
    for (unsigned round = 0, seed = 1; round < 20000; round++) {
        uint8_t data[PROGRAM_MOST][DATA_SIZE];
        struct rig_ccw ccws[PROGRAM_MOST];
        rig_program(&bench.rig, ccws, random_program(&seed, 0x40, ccws, data));
    }
    assert_memory_equal(before, bench.memory->units, size);
    test_free(before);
    close_bench(&bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_overflow_record_is_one_record_until_the_cylinder_ends),
        cmocka_unit_test(a_2314_has_file_scan_and_space_count_but_no_sense_id),
        cmocka_unit_test(extended_locates_read_a_track_set_and_any_record),
        cmocka_unit_test(prefix_carries_an_extent_and_a_locate_or_an_order),
        cmocka_unit_test(fba_transfers_cross_groups_and_stay_in_their_extent),
        cmocka_unit_test(random_programs_end_alike_whether_or_not_they_wait),
        cmocka_unit_test(no_program_writes_past_a_mask_that_forbids_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
