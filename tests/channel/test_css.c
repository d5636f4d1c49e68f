/* The channel subsystem. Expected words are written out as the Principles of Operation lay them out. */
#include <unistd.h>

#include "tests/channel/bench.h"

enum { CC = 0x40, PCI = 0x08, SUSPEND = 0x02 };
enum { ID = FIRST_ID };

#define EXPECT_WORD(id, word)                                              \
    do {                                                                   \
        const struct scsw scsw = test(bench, id, 0);                       \
        assert_int_equal((uint32_t)scsw.flags << 16 | scsw.control, word); \
    } while (0)

BENCH_TEST(a_subchannel_describes_itself_and_must_be_enabled)
{
    static const uint8_t expected[28] = {0, 0, 0, 0, 0, 0x03, 0x01, 0x91, 0x80, 0, 0, 0x80, 0, 0, 0xFF, 0x80, 0x01};
    uint8_t schib[SCHIB_SIZE];
    channels_reset(bench->channels, bench->storage, ARCH_Z);
    assert_int_equal(css_store(bench->channels, ID + 1, schib), 0);
    assert_memory_equal(schib, expected, sizeof expected);
    assert_int_equal(css_store(bench->channels, ID + PUPPETS, schib), 3);
    assert_int_equal(css_store(bench->channels, 0x30000, schib), 3);
    assert_false(css_id_is_valid(0x20000) || css_id_is_valid(0x90000));
    assert_int_equal(start(bench, ID, 0), 3);
    assert_int_equal(css_clear(bench->channels, ID), 3);
    device_signal(&bench->puppets[DISK].device, UNIT_ATTENTION);
    modify(bench, ID, 5, 0x80);
    test(bench, ID, 1);
}

BENCH_TEST(interruptions_go_by_subclass_and_leave_the_status)
{
    struct css_interruption taken;
    modify(bench, ID, 4, 5 << 3);
    modify(bench, ID + 1, 4, 3 << 3);
    ccw(bench, NOP, 0, 0, 1);
    assert_int_equal(start(bench, ID, 0x70000000), 0);
    assert_int_equal(start(bench, ID + 1, 0), 0);
    assert_false(css_take_interruption(bench->channels, 0xEB000000, &taken));
    assert_true(css_take_interruption(bench->channels, 0xFF000000, &taken));
    assert_memory_equal(&taken, (&(struct css_interruption){ID + 1, 0xC0FFEE, 0x18000000}), sizeof taken);
    assert_int_equal(start(bench, ID + 1, 0), 1);
    EXPECT_WORD(ID, 0x70004007);
    assert_false(css_take_interruption(bench->channels, 0xFF000000, &taken));
}

BENCH_TEST(errors_and_unsolicited_status_are_alerts)
{
    ccw(bench, 0, 0, 0, 1);
    start(bench, ID, 0);
    EXPECT_WORD(ID, 0x01004417);
    device_signal(&bench->puppets[DISK].device, UNIT_ATTENTION);
    EXPECT_WORD(ID, 0x00000011);
    ccw(bench, HALF_DONE, 0, 0, 1);
    start(bench, ID, 0);
    EXPECT_WORD(ID, 0x00004045);
    device_signal(&bench->puppets[DISK].device, UNIT_DEVICE_END);
    EXPECT_WORD(ID, 0x00000003);
}

BENCH_TEST(concurrent_sense_comes_with_the_unit_check)
{
    uint8_t irb[IRB_SIZE];
    ccw(bench, REJECTED, 0, 0, 1);
    start(bench, ID, 0);
    EXPECT_WORD(ID, 0x00004017);
    modify(bench, ID, 27, 0x01);
    start(bench, ID, 0);
    assert_int_equal(css_test(bench->channels, ID, irb), 0);
    assert_int_equal(load_be32(irb), 0x00024017);
    assert_int_equal(load_be64(irb + 12), 0x0080000001040000);
    assert_int_equal(load_be32(irb + 32), 0x80000000);
    assert_int_equal(bench->puppets[DISK].device.sense[0], 0);
}

BENCH_TEST(intermediate_status_leaves_the_program_running)
{
    ccw(bench, SLOW, 0, 0, 1);
    start(bench, ID, 0x00200000);
    EXPECT_WORD(ID, 0x002440C9);
    assert_int_equal(start(bench, ID, 0), 2);
    assert_int_equal(css_cancel(bench->channels, ID), 2);
    assert_int_equal(css_resume(bench->channels, ID), 2);
    uint8_t paths[32];
    css_store_path_status(bench->channels, paths);
    assert_int_equal(paths[0], 0x40);
    puppet_release(&bench->puppets[DISK]);
    EXPECT_WORD(ID, 0x00204007);
}

BENCH_TEST(a_program_is_suspended_resumed_and_cancelled)
{
    ccw(bench, SLOW, 0, CC, 1);
    ccw(bench, READ, DATA, SUSPEND, 80);
    start(bench, ID, ORB_SUSPEND);
    puppet_release(&bench->puppets[DISK]);
    assert_int_equal(css_resume(bench->channels, ID), 1);
    EXPECT_WORD(ID, 0x08004029);
    assert_int_equal(bench->puppets[DISK].finishes, 1);
    assert_int_equal(css_cancel(bench->channels, ID), 0);

    start(bench, ID, ORB_SUSPEND | 0x00080000);
    assert_int_equal(css_resume(bench->channels, ID), 0);
    assert_int_equal(css_resume(bench->channels, ID), 2);
    puppet_release(&bench->puppets[DISK]);
    assert_int_equal(test(bench, ID, 1).control, 0x4020);
    bench->storage->bytes[PROGRAM + 12] = 0;
    assert_int_equal(css_resume(bench->channels, ID), 0);
    EXPECT_WORD(ID, 0x08084007);
    assert_int_equal(bench->storage->bytes[DATA], 1);
}

BENCH_TEST(halt_waits_for_finish_and_clear_does_not)
{
    struct puppet *disk = &bench->puppets[DISK];
    assert_int_equal(css_halt(bench->channels, ID), 0);
    assert_int_equal(css_halt(bench->channels, ID), 1);
    EXPECT_WORD(ID, 0x00002001);

    disk->slow_finish = true;
    ccw(bench, SLOW, 0, PCI, 1);
    start(bench, ID, 0);
    assert_int_equal(css_halt(bench->channels, ID), 0);
    assert_int_equal(css_halt(bench->channels, ID), 2);
    assert_int_equal(test(bench, ID, 1).control, 0x62C0);
    assert_int_equal(disk->halts, 1);
    assert_int_equal(css_clear(bench->channels, ID), 0);
    assert_int_equal(disk->halts, 2);
    EXPECT_WORD(ID, 0x00001001);
    assert_int_equal(start(bench, ID, 0), 0);
}

BENCH_TEST(the_address_limit_divides_storage)
{
    css_set_address_limit(bench->channels, 0x10000);
    modify(bench, ID, 5, 0x20);
    modify(bench, ID + 1, 5, 0x40);
    ccw(bench, READ, 0x10000 - 30, 0, 80);
    start(bench, ID, 0x00100000);
    start(bench, ID + 1, 0x00100000);
    assert_int_equal(test(bench, ID, 0).count, 80);
    assert_int_equal(test(bench, ID + 1, 0).count, 50);
    start(bench, ID, 0);
    assert_int_equal(test(bench, ID, 0).status, 0x0C00);
}

BENCH_TEST(measurement_counts_and_times_programs)
{
    const uint8_t *block = bench->storage->bytes + 0x4000 + 3 * 32;
    assert_false(css_set_monitor(bench->channels, 2, 0x4010) || css_set_monitor(bench->channels, 4, 0));
    assert_true(css_set_monitor(bench->channels, 3, 0x4000));
    modify(bench, ID, 5, 0x18);
    modify(bench, ID, 13, 3);
    ccw(bench, SLOW, 0, 0, 1);
    for (int i = 0; i < 2; i++) {
        start(bench, ID, 0);
        usleep(1280);
        puppet_release(&bench->puppets[DISK]);
        test(bench, ID, 0);
    }
    assert_int_equal(load_be32(block), 0x00020002);
    assert_true(load_be32(block + 4) >= 20);

    uint8_t schib[SCHIB_SIZE];
    css_store(bench->channels, ID, schib);
    schib[27] = 0x04;
    store_be64(schib + 40, 0x5000);
    assert_int_equal(css_modify(bench->channels, ID, schib), 0);
    ccw(bench, NOP, 0, 0, 1);
    start(bench, ID, 0);
    assert_int_equal(load_be64(bench->storage->bytes + 0x5000), 0x0000000100000001);
}

BENCH_TEST(attach_and_detach_are_reported)
{
    struct device *device = &bench->puppets[CONSOLE].device;
    struct error error;
    uint8_t schib[SCHIB_SIZE];
    assert_false(css_take_report_notice(bench->channels));
    bench->reports = 0;
    channels_detach(bench->channels, device);
    assert_int_equal(bench->reports, 1);
    assert_true(css_take_report_notice(bench->channels));
    assert_int_equal(css_take_report(bench->channels), 0x03840002);
    assert_int_equal(css_store(bench->channels, ID + CONSOLE, schib), 0);
    assert_int_equal(schib[5], 0);

    device->number = 0x190;
    assert_false(channels_attach(bench->channels, device, &error));
    device->subsystem = 2;
    assert_true(channels_attach(bench->channels, device, &error));
    assert_int_equal(css_id_of(bench->channels, 2, 0x190), 0x50000);
    assert_int_equal(css_take_report(bench->channels), 0x13840000);
    assert_int_equal(css_take_report(bench->channels), 0x03840020);
    assert_int_equal(css_reset_path(bench->channels, 2), 3);
    assert_int_equal(css_reset_path(bench->channels, 1), 0);
    assert_int_equal(css_take_report(bench->channels), 0x44020001);
    assert_int_equal(css_take_report(bench->channels), 0);
}

static uint32_t call(struct bench *bench, uint8_t *block, uint16_t code, uint32_t first, uint32_t last)
{
    store_be32(block, 0x00100000 | code);
    store_be32(block + 4, first);
    store_be32(block + 8, last);
    assert_true(css_call(bench->channels, block));
    return load_be32(block + 16);
}

BENCH_TEST(chsc_describes_paths_and_subchannels)
{
    uint8_t block[CHSC_BLOCK_SIZE] = {0};
    assert_false(css_call(bench->channels, block));
    assert_int_equal(call(bench, block, 0x04, 1, 4), 0x00880001);
    assert_int_equal(load_be64(block + 24), 0xC091019180000001);
    assert_int_equal(block[24 + 3 * 32], 0);
    assert_int_equal(call(bench, block, 0x04, 0, 0xFFFF), 0x00080005);
    assert_int_equal(call(bench, block, 0x02, 1, 2), 0x00180001);
    assert_int_equal(block[24] << 8 | block[32], 0x8000);
    assert_int_equal(call(bench, block, 0x10, 0, 0), 0x0FF00001);
    assert_int_equal(call(bench, block, 0x4C, 0, 0), 0x00080004);
}

BENCH_TEST(saved_state_comes_back_whatever_the_order_of_attachment)
{
    struct error error;
    modify(bench, ID + CONSOLE, 4, 2 << 3);
    ccw(bench, NOP, 0, CC, 1);
    ccw(bench, SLOW, 0, 0, 1);
    start(bench, ID, 0);
    assert_null(channels_save(bench->channels, &error));
    puppet_release(&bench->puppets[DISK]);
    start(bench, ID + CONSOLE, 0);
    json_t *saved = channels_save(bench->channels, &error);
    assert_non_null(saved);

    for (size_t i = 0; i < PUPPETS; i++)
        channels_detach(bench->channels, &bench->puppets[i].device);
    channels_destroy(bench->channels);
    bench->channels = channels_create(bench->storage, bench->workers, ARCH_Z, bench_counter(&bench->announcements));
    for (size_t i = PUPPETS; i-- > 0;)
        assert_true(channels_attach(bench->channels, &bench->puppets[i].device, &error));
    assert_true(channels_restore(bench->channels, saved, &error));
    EXPECT_WORD(ID, 0x00004007);
    puppet_release(&bench->puppets[CONSOLE]);
    struct css_interruption taken;
    assert_true(css_take_interruption(bench->channels, 0x20000000, &taken));
    assert_int_equal(taken.id, ID + CONSOLE);
    assert_int_equal(test(bench, taken.id, 0).ccw_address, PROGRAM + 16);

    json_object_set_new(json_array_get(json_array_get(json_object_get(saved, "sets"), 0), 0), "path.subclass",
                        json_integer(8));
    assert_false(channels_restore(bench->channels, saved, &error));
    json_decref(saved);
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, bench_css, bench_end)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE(a_subchannel_describes_itself_and_must_be_enabled),
        CASE(interruptions_go_by_subclass_and_leave_the_status),
        CASE(errors_and_unsolicited_status_are_alerts),
        CASE(concurrent_sense_comes_with_the_unit_check),
        CASE(intermediate_status_leaves_the_program_running),
        CASE(a_program_is_suspended_resumed_and_cancelled),
        CASE(halt_waits_for_finish_and_clear_does_not),
        CASE(the_address_limit_divides_storage),
        CASE(measurement_counts_and_times_programs),
        CASE(attach_and_detach_are_reported),
        CASE(chsc_describes_paths_and_subchannels),
        CASE(saved_state_comes_back_whatever_the_order_of_attachment),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
