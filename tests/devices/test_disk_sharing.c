/* How a disk takes, shares and gives up its volume. */
#include "tests/devices/disk_bench.h"
#include "tests/support/test.h"

enum { RESERVE = 0xB4, RELEASE = 0x94, UNCONDITIONAL_RESERVE = 0x14, SENSE_PATH_GROUP = 0x34, READ_RECORD_ZERO = 0x16 };
enum { FAILED = UNIT_ENDED | UNIT_CHECK };

struct pair {
    struct memory_volume *memory;
    struct rig a, b;
    uint8_t bytes[256];
};

static int open_pair(void **state)
{
    struct pair *pair = *state = test_calloc(1, sizeof *pair);
    pair->memory = memory_volume_create("3390", 3, NULL, "000000001234");
    attach_disk(&pair->a, pair->memory, 0x100);
    attach_disk(&pair->b, pair->memory, 0xA47);
    return 0;
}

static int close_pair(void **state)
{
    struct pair *pair = *state;
    rig_close(&pair->a);
    rig_close(&pair->b);
    memory_volume_destroy(pair->memory);
    test_free(pair);
    return 0;
}

static uint8_t ask(struct pair *pair, struct rig *rig, uint8_t code)
{
    assert_true(rig_start(rig, (struct rig_ccw){code, pair->bytes, sizeof pair->bytes, 0}));
    assert_int_equal(rig->result.status, UNIT_ENDED);
    return pair->bytes[0];
}

/* Whether a read went through at once. */
static bool start_read(struct pair *pair, struct rig *rig)
{
    rig_run(rig, (struct rig_ccw){0x07, (uint8_t[6]){0}, 6, RIG_CHAIN});
    return rig_start(rig, (struct rig_ccw){READ_RECORD_ZERO, pair->bytes, 16, 0});
}

static void the_volume_is_taken_for_data_alone_and_with_a_forecast(void **state)
{
    struct pair *pair = *state;
    assert_int_equal(RUN(&pair->a, SEEK(1, 2), {0x23, BYTES(0)}, {0x03, BYTES(0)}).status, UNIT_ENDED);
    assert_int_equal(pair->memory->begins, 0);

    RUN(&pair->a, FIND_RECORD_ZERO(1, 2), {0x06, pair->bytes, 8, 0});
    assert_int_equal(pair->memory->intent.first_unit, 17);
    assert_false(pair->memory->intent.may_write);
    RUN(&pair->a, FIND_RECORD_ZERO(2, 0), {0x05, pair->bytes, 8, 0});
    assert_int_equal(pair->memory->intent.first_unit, 30);
    assert_true(pair->memory->intent.may_write);
    assert_int_equal(pair->memory->begins, 2);
}

static void a_write_refused_at_the_end_is_a_unit_check(void **state)
{
    struct pair *pair = *state;
    pair->memory->hesitates = true;
    pair->memory->end_status = VOLUME_FAILED;
    assert_int_equal(RUN(&pair->a, FIND_RECORD_ZERO(1, 0), {0x05, pair->bytes, 8, 0}).status, FAILED);
    assert_int_equal(rig_sense(&pair->a, 0), SENSE_EQUIPMENT_CHECK);
    pair->memory->end_status = VOLUME_READ_ONLY;
    assert_int_equal(RUN(&pair->a, FIND_RECORD_ZERO(1, 0), {0x05, pair->bytes, 8, 0}).status, FAILED);
    assert_int_equal(rig_sense(&pair->a, 1), 0x02);
}

static void a_reserve_holds_back_data_but_not_questions(void **state)
{
    struct pair *pair = *state;
    ask(pair, &pair->a, RESERVE);
    assert_int_equal(ask(pair, &pair->a, SENSE_PATH_GROUP), 0x30);
    assert_int_equal(ask(pair, &pair->b, SENSE_PATH_GROUP), 0x20);
    assert_int_equal(ask(pair, &pair->b, COMMAND_SENSE_ID), 0xFF);
    assert_int_equal(ask(pair, &pair->b, 0x44), 0xA0); /* Reset Allegiance */
    assert_false(start_read(pair, &pair->b));
    assert_true(start_read(pair, &pair->a));
    ask(pair, &pair->a, RELEASE);
    assert_int_equal(rig_await(&pair->b).status, UNIT_ENDED);
    assert_int_equal(pair->b.result.moved, 16);
}

static void unconditional_reserve_takes_the_volume_from_its_holder(void **state)
{
    struct pair *pair = *state;
    ask(pair, &pair->a, RESERVE);
    ask(pair, &pair->b, UNCONDITIONAL_RESERVE);
    assert_int_equal(ask(pair, &pair->b, SENSE_PATH_GROUP), 0x30);
    assert_int_equal(ask(pair, &pair->a, SENSE_PATH_GROUP), 0x20);
    assert_false(start_read(pair, &pair->a));
    rig_halt(&pair->a);
    assert_true(start_read(pair, &pair->b));
}

static void system_reset_drops_the_reserve_and_the_path_group(void **state)
{
    struct pair *pair = *state;
    assert_int_equal(RUN(&pair->a, {0xAF, BYTES(0x80, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11)}).status, UNIT_ENDED);
    assert_int_equal(RUN(&pair->a, {0xAF, BYTES(0x80, 9, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11)}).status, FAILED);
    ask(pair, &pair->a, RESERVE);
    assert_int_equal(ask(pair, &pair->a, SENSE_PATH_GROUP), 0xF8);
    assert_int_equal(pair->bytes[11], 11);
    assert_false(start_read(pair, &pair->b));
    rig_reset(&pair->a);
    assert_int_equal(rig_await(&pair->b).status, UNIT_ENDED);
    assert_int_equal(ask(pair, &pair->a, SENSE_PATH_GROUP), 0);
    assert_int_equal(pair->bytes[11], 0);
}

static void a_resumed_disk_has_its_reserve_position_and_path_group(void **state)
{
    struct pair *pair = *state;
    RUN(&pair->a, {0xAF, BYTES(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11)});
    RUN(&pair->a, {RESERVE, pair->bytes, 32, 0}, SEEK(2, 7));
    json_t *saved = json_object();
    pair->a.device->ops->save(pair->a.device, saved);
    rig_close(&pair->a);
    attach_disk(&pair->a, pair->memory, 0x100);
    pair->memory->hesitates = true;
    struct error error;
    assert_true(pair->a.device->ops->restore(pair->a.device, saved, &error));
    json_decref(saved);
    assert_int_equal(ask(pair, &pair->a, SENSE_PATH_GROUP), 0xF0);
    assert_int_equal(ask(pair, &pair->b, SENSE_PATH_GROUP), 0x20);
    assert_int_equal(rig_sense(&pair->a, 6), 7);
}

static void configuration_data_follows_the_volume_and_not_the_device(void **state)
{
    struct pair *pair = *state;
    uint8_t first[256];
    ask(pair, &pair->a, 0xFA);
    memcpy(first, pair->bytes, sizeof first);
    ask(pair, &pair->b, 0xFA);
    assert_memory_equal(first, pair->bytes, sizeof first);
    assert_memory_equal(first + 26, "\xF1\xF2\xF3\xF4", 4);

    struct memory_volume *other = memory_volume_create("3390", 3, NULL, "000000001235");
    struct rig rig;
    attach_disk(&rig, other, 0x100);
    ask(pair, &rig, 0xFA);
    assert_memory_not_equal(first, pair->bytes, 32);
    assert_memory_not_equal(first + 232, pair->bytes + 232, 4); /* subsystem and unit address */
    rig_close(&rig);
    memory_volume_destroy(other);
}

TEST(a_disk_is_not_ready_until_its_server_answers)
{
    struct memory_volume *memory = memory_volume_create("3390", 3, NULL, "000000001234");
    memory->volume.identified = false;
    struct rig rig;
    uint8_t id[12];
    attach_disk(&rig, memory, 0x100);
    assert_int_equal(rig_read(&rig, COMMAND_SENSE_ID, id, sizeof id), FAILED);
    assert_int_equal(rig_sense(&rig, 0), SENSE_INTERVENTION_REQUIRED);
    assert_int_equal(rig_signal(&rig), 0);
    memory->volume.identified = true;
    callback_run(memory->volume.ready);
    assert_int_equal(rig_signal(&rig), UNIT_DEVICE_END);
    assert_int_equal(rig_read(&rig, COMMAND_SENSE_ID, id, sizeof id), UNIT_ENDED);
    assert_memory_equal(id, "\xFF\x39\x90\xC2\x33\x90", 6);
    rig_close(&rig);
    memory_volume_destroy(memory);
}

TEST(a_read_only_disk_refuses_writes_or_pretends)
{
    for (int fakes = 0; fakes < 2; fakes++) {
        struct memory_volume *memory = memory_volume_create("3390", 1, NULL, "000000001234");
        memory->volume.identity.read_only = true;
        memory->volume.identity.fakes_writes = fakes;
        struct rig rig;
        attach_disk(&rig, memory, 0x100);
        assert_int_equal(RUN(&rig, FIND_RECORD_ZERO(0, 1), {0x05, "not kept", 8, 0}).status,
                         fakes ? UNIT_ENDED : FAILED);
        assert_int_equal(rig_sense(&rig, 1), fakes ? 0 : 0x02);
        assert_int_equal(memory_volume_unit(memory, 1).data[13], 0);
        rig_close(&rig);
        memory_volume_destroy(memory);
    }
}

#define PAIR_TEST(name) cmocka_unit_test_setup_teardown(name, open_pair, close_pair)

int main(void)
{
    const struct CMUnitTest tests[] = {
        PAIR_TEST(the_volume_is_taken_for_data_alone_and_with_a_forecast),
        PAIR_TEST(a_write_refused_at_the_end_is_a_unit_check),
        PAIR_TEST(a_reserve_holds_back_data_but_not_questions),
        PAIR_TEST(unconditional_reserve_takes_the_volume_from_its_holder),
        PAIR_TEST(system_reset_drops_the_reserve_and_the_path_group),
        PAIR_TEST(a_resumed_disk_has_its_reserve_position_and_path_group),
        PAIR_TEST(configuration_data_follows_the_volume_and_not_the_device),
        cmocka_unit_test(a_disk_is_not_ready_until_its_server_answers),
        cmocka_unit_test(a_read_only_disk_refuses_writes_or_pretends),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
