/* Condition codes and CSWs of the S/370 instructions, and IPL. */
#include "tests/channel/bench.h"

enum { CC = 0x40, PCI = 0x08, SUSPEND = 0x02 };
enum { SELECTOR, MULTIPLEXING };

static struct s370_order issue(struct bench *bench, s370_instruction *instruction, uint16_t address, bool mode,
                               uint8_t expected_cc)
{
    struct s370_order order = {.address = address, .caw = 0x38000000 | PROGRAM, .block_multiplexing = mode};
    *storage_key(bench->storage, DATA) = 0x30;
    bench->next_ccw = PROGRAM;
    assert_int_equal(instruction(bench->channels, &order), expected_cc);
    return order;
}

static uint64_t interruption(struct bench *bench, uint32_t mask, uint16_t expected_address)
{
    struct s370_order order = {0};
    assert_true(s370_take_interruption(bench->channels, mask, &order));
    assert_int_equal(order.address, expected_address);
    return load_be64(order.csw);
}

static uint16_t status_alone(struct s370_order order)
{
    assert_int_equal(order.stored, CSW_STATUS_ONLY);
    return load_be16(order.csw + CSW_STATUS_OFFSET);
}

BENCH_TEST(a_started_read_ends_with_an_interruption_or_test_io)
{
    ccw(bench, READ, DATA, 0x20, 100);
    issue(bench, s370_start, 0x190, SELECTOR, 0);
    assert_int_equal(bench->announcements, 1);
    issue(bench, s370_test_channel, 0x100, SELECTOR, 1);
    issue(bench, s370_halt, 0x190, SELECTOR, 0);
    assert_false(s370_take_interruption(bench->channels, 0xBFFFFFFF, &(struct s370_order){0}));
    assert_false(s370_take_interruption(bench->channels, UINT32_MAX, &(struct s370_order){.set = 1}));
    assert_int_equal(interruption(bench, 0x40000000, 0x190), 0x300010080C000014);
    issue(bench, s370_test, 0x190, SELECTOR, 0);

    issue(bench, s370_start, 0x190, SELECTOR, 0);
    assert_int_equal(load_be64(issue(bench, s370_test, 0x190, SELECTOR, 1).csw), 0x300010080C000014);
    issue(bench, s370_test_channel, 0x100, SELECTOR, 0);
}

BENCH_TEST(what_is_missing_is_not_operational)
{
    uint32_t id;
    issue(bench, s370_start, 0x192, SELECTOR, 3);
    issue(bench, s370_test, 0x290, SELECTOR, 3);
    issue(bench, s370_test_channel, 0x200, SELECTOR, 3);
    issue(bench, s370_clear_channel, 0x200, SELECTOR, 3);
    assert_int_equal(s370_test(bench->channels, &(struct s370_order){.set = 0xFFFF, .address = 0x190}), 3);
    assert_int_equal(s370_channel_id(bench->channels, &(struct s370_order){.address = 0x200}, &id), 3);
    assert_int_equal(s370_channel_id(bench->channels, &(struct s370_order){.address = 0x000}, &id), 0);
    assert_int_equal(id >> 28, 1);
    assert_int_equal(s370_channel_id(bench->channels, &(struct s370_order){.address = 0x100}, &id), 0);
    assert_int_equal(id >> 28, 2);
}

BENCH_TEST(a_start_that_fails_stores_status_at_once)
{
    ccw(bench, READ, DATA, 0, 0);
    assert_int_equal(status_alone(issue(bench, s370_start, 0x190, SELECTOR, 1)), 0x0020);
    ccw(bench, NOP, 0, 0, 0);
    struct s370_order order = {.address = 0x190, .caw = 0x01000000 | PROGRAM};
    assert_int_equal(s370_start(bench->channels, &order), 1);
    assert_int_equal(status_alone(order), 0x0020);

    device_signal(&bench->puppets[CONSOLE].device, UNIT_ATTENTION);
    assert_int_equal(status_alone(issue(bench, s370_start, 0x19F, SELECTOR, 1)), 0x9000);
    issue(bench, s370_start, 0x19F, SELECTOR, 0);
}

BENCH_TEST(a_start_clears_status_that_was_never_taken)
{
    ccw(bench, NOP, 0, 0, 1);
    issue(bench, s370_start, 0x19F, SELECTOR, 0);
    assert_int_equal(load_be64(issue(bench, s370_start, 0x19F, SELECTOR, 1).csw), 0x300010081C000001);
    issue(bench, s370_start, 0x19F, SELECTOR, 0);
}

BENCH_TEST(a_disk_keeps_a_selector_channel_busy)
{
    ccw(bench, SLOW, 0, 0, 1);
    issue(bench, s370_start, 0x190, SELECTOR, 0);
    issue(bench, s370_test_channel, 0x100, SELECTOR, 2);
    issue(bench, s370_start, 0x191, SELECTOR, 2);
    issue(bench, s370_test, 0x19F, SELECTOR, 2);
    issue(bench, s370_halt_device, 0x191, SELECTOR, 2);
    issue(bench, s370_test, 0x00C, SELECTOR, 0);
    assert_int_equal(bench->puppets[DISK].halts, 0);
    puppet_release(&bench->puppets[DISK]);
    issue(bench, s370_test_channel, 0x100, SELECTOR, 1);
    interruption(bench, UINT32_MAX, 0x190);

    issue(bench, s370_start, 0x190, SELECTOR, 0);
    issue(bench, s370_halt, 0x191, SELECTOR, 2);
    assert_int_equal(bench->puppets[DISK].halts, 1);
    interruption(bench, UINT32_MAX, 0x190);
}

BENCH_TEST(other_devices_and_block_multiplexing_leave_it_free)
{
    ccw(bench, SLOW, 0, 0, 1);
    issue(bench, s370_start, 0x19F, SELECTOR, 0);
    issue(bench, s370_start, 0x190, MULTIPLEXING, 0);
    issue(bench, s370_test_channel, 0x100, MULTIPLEXING, 0);
    issue(bench, s370_start, 0x191, MULTIPLEXING, 0);
    issue(bench, s370_test, 0x190, MULTIPLEXING, 2);

    assert_int_equal(status_alone(issue(bench, s370_halt_device, 0x19F, MULTIPLEXING, 1)), 0);
    assert_int_equal(interruption(bench, UINT32_MAX, 0x19F), 0x300010080C000001);

    issue(bench, s370_clear, 0x190, SELECTOR, 2);
    assert_int_equal(load_be64(issue(bench, s370_clear, 0x190, MULTIPLEXING, 1).csw), 0x3000100800000001);
    issue(bench, s370_test, 0x190, MULTIPLEXING, 0);
    issue(bench, s370_clear_channel, 0x100, MULTIPLEXING, 0);
    issue(bench, s370_test, 0x191, MULTIPLEXING, 0);
    assert_int_equal(bench->puppets[OTHER_DISK].resets, 2);
    assert_int_equal(bench->puppets[READER].resets, 1);
}

BENCH_TEST(pci_comes_alone_or_with_the_end)
{
    ccw(bench, SLOW, 0, PCI, 1);
    issue(bench, s370_start, 0x00C, SELECTOR, 0);
    assert_int_equal(interruption(bench, UINT32_MAX, 0x00C) >> 16, 0x300010080080);
    issue(bench, s370_test, 0x00C, SELECTOR, 2);
    puppet_release(&bench->puppets[READER]);
    assert_int_equal(interruption(bench, UINT32_MAX, 0x00C) >> 16, 0x300010080C00);

    ccw(bench, NOP, 0, PCI | CC, 1);
    ccw(bench, NOP, 0, 0, 1);
    issue(bench, s370_start, 0x00C, SELECTOR, 0);
    assert_int_equal(interruption(bench, UINT32_MAX, 0x00C) >> 16, 0x300010100C80);
}

BENCH_TEST(unsolicited_status_waits_its_turn_unless_it_is_moot)
{
    struct puppet *console = &bench->puppets[CONSOLE];
    ccw(bench, SLOW, 0, 0, 1);
    for (int moot = 0; moot < 2; moot++) {
        issue(bench, s370_start, 0x19F, SELECTOR, 0);
        device_signal(&console->device, UNIT_ATTENTION);
        console->device.moot_status = moot ? UNIT_ATTENTION : 0;
        puppet_release(console);
        assert_int_equal(interruption(bench, UINT32_MAX, 0x19F) >> 24 & 0xFF, UNIT_ENDED);
        if (!moot)
            assert_int_equal(interruption(bench, UINT32_MAX, 0x19F), 0x80000000);
        issue(bench, s370_test, 0x19F, SELECTOR, 0);
    }

    ccw(bench, HALF_DONE, 0, 0, 1);
    issue(bench, s370_start, 0x19F, SELECTOR, 0);
    assert_int_equal(interruption(bench, UINT32_MAX, 0x19F) >> 24 & 0xFF, UNIT_CHANNEL_END);
    assert_int_equal(status_alone(issue(bench, s370_start, 0x19F, SELECTOR, 1)), 0x1000);
    device_signal(&console->device, UNIT_DEVICE_END);
    assert_int_equal(interruption(bench, UINT32_MAX, 0x19F), 0x04000000);
}

BENCH_TEST(resume_io_continues_a_suspended_program)
{
    ccw(bench, NOP, 0, SUSPEND, 1);
    issue(bench, s370_start, 0x190, SELECTOR, 0);
    issue(bench, s370_test, 0x190, SELECTOR, 2);
    issue(bench, s370_test_channel, 0x100, SELECTOR, 0);
    ccw(bench, NOP, 0, 0, 1);
    issue(bench, s370_resume, 0x190, SELECTOR, 0);
    assert_int_equal(interruption(bench, UINT32_MAX, 0x190), 0x300010080C000001);
}

BENCH_TEST(ipl_reads_24_bytes_chains_and_stores_the_address)
{
    struct puppet *disk = &bench->puppets[DISK];
    struct error error;
    for (int ec_mode = 0; ec_mode < 2; ec_mode++) {
        store_be64(disk->record, ec_mode ? 0x0008000000000200 : 0x200);
        store_be64(disk->record + 8, (uint64_t)SLOW << 56 | 0x40000001);
        store_be64(disk->record + 16, (uint64_t)READ << 56 | (uint64_t)DATA << 32 | 80);
        assert_true(channels_start_ipl(bench->channels, 0, 0x190, &error));
        assert_int_equal(channels_await_ipl(bench->channels, 1, &error), IPL_READING);
        puppet_release(disk);
        assert_int_equal(channels_await_ipl(bench->channels, 0, &error), IPL_LOADED);
        assert_int_equal(load_be16(bench->storage->bytes + (ec_mode ? 186 : 2)), 0x190);
        assert_int_equal(bench->storage->bytes[24], 0);
        assert_memory_equal(bench->storage->bytes + DATA, disk->record, 80);
        issue(bench, s370_test, 0x190, SELECTOR, 0);
    }

    assert_true(channels_start_ipl(bench->channels, 0, 0x190, &error));
    channels_reset(bench->channels, bench->storage, ARCH_S370);
    assert_int_equal(channels_await_ipl(bench->channels, 0, &error), IPL_FAILED);
    disk->record[8] = REJECTED;
    assert_true(channels_start_ipl(bench->channels, 0, 0x190, &error));
    assert_int_equal(channels_await_ipl(bench->channels, 0, &error), IPL_FAILED);
    assert_non_null(strstr(error.text, "status 0E00 and sense 8000"));
    assert_false(channels_start_ipl(bench->channels, 0, 0x192, &error));
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, bench_s370, bench_end)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE(a_started_read_ends_with_an_interruption_or_test_io),
        CASE(what_is_missing_is_not_operational),
        CASE(a_start_that_fails_stores_status_at_once),
        CASE(a_start_clears_status_that_was_never_taken),
        CASE(a_disk_keeps_a_selector_channel_busy),
        CASE(other_devices_and_block_multiplexing_leave_it_free),
        CASE(pci_comes_alone_or_with_the_end),
        CASE(unsolicited_status_waits_its_turn_unless_it_is_moot),
        CASE(resume_io_continues_a_suspended_program),
        CASE(ipl_reads_24_bytes_chains_and_stores_the_address),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
