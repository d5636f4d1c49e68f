/* CTCT between two of ours, and against a socket that behaves as Hercules does. */
#include <stdio.h>
#include <unistd.h>

#include "base/secure.h"
#include "tests/ctc/links.h"

enum { PACKET_MOST = 65527 };

struct pair {
    struct rig a, b;
    uint16_t ports[2];
};

static void open_b(void **state, struct pair *pair, const char *options)
{
    open_link(state, &pair->b, "0E21 3088 ctct %u 127.0.0.1 %u 1500 %s", pair->ports[1], pair->ports[0], options);
}

static void open_pair(void **state, struct pair *pair, const char *a_options, const char *b_options)
{
    pair->ports[0] = free_port();
    pair->ports[1] = free_port();
    open_link(state, &pair->a, "0E20 CTCT 0%u 127.0.0.1 %u 1500 %s", pair->ports[0], pair->ports[1], a_options);
    open_b(state, pair, b_options);
}

static void await_pair(struct pair *pair)
{
    await_link(&pair->a, "state", "up");
    await_link(&pair->b, "state", "up");
}

static void close_pair(struct pair *pair)
{
    rig_close(&pair->a);
    rig_close(&pair->b);
}

static uint8_t write_packet(struct rig *rig, const void *packet, size_t length)
{
    static uint8_t block[0x10000];
    store_be16(block, (uint16_t)(length + 8));
    store_be16(block + 2, (uint16_t)(length + 6));
    store_be32(block + 4, 0x08000000);
    memcpy(block + 8, packet, length);
    return rig_write(rig, WRITE, block, (uint32_t)length + 8);
}

static void expect_packet(struct rig *rig, const void *packet, size_t length)
{
    static uint8_t block[0xFFFF];
    assert_int_equal(rig_read(rig, READ, block, sizeof block), ENDED);
    assert_int_equal(rig->result.moved, min_size(length + 10, sizeof block));
    assert_int_equal(load_be64(block), (uint64_t)(length + 8) << 48 | (uint64_t)(length + 6) << 32 | 0x08000000);
    assert_memory_equal(block + 8, packet, length);
}

static void exchange(struct pair *pair)
{
    assert_int_equal(write_packet(&pair->a, "there", 5), ENDED);
    expect_packet(&pair->b, "there", 5);
    assert_int_equal(write_packet(&pair->b, "back", 4), ENDED);
    expect_packet(&pair->a, "back", 4);
}

static void packets_of_any_size_keep_their_boundaries(void **state)
{
    static const size_t lengths[] = {1, 4, 1500, 1501, 3, PACKET_MOST};
    static uint8_t bytes[PACKET_MOST + 8];
    struct pair pair;
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)(i % 253);
    open_pair(state, &pair, "", "");
    await_pair(&pair);
    for (size_t i = 0; i < COUNT_OF(lengths); i++)
        assert_int_equal(write_packet(&pair.a, bytes + i, lengths[i]), ENDED);
    for (size_t i = 0; i < COUNT_OF(lengths); i++)
        expect_packet(&pair.b, bytes + i, lengths[i]);
    assert_int_equal(link_counter(&pair.b, "received"), COUNT_OF(lengths));

    static const char *const malformed[] = {"00", "0010 0000", "0008 0005 0800 0000", "0009 0008 0800 0000 00",
                                            "0004 0006"};
    for (size_t i = 0; i < COUNT_OF(malformed); i++) {
        assert_int_equal(rig_write(&pair.a, WRITE, bytes, from_hex(malformed[i], bytes)), CHECKED);
        assert_int_equal(rig_sense(&pair.a, 0), SENSE_DATA_CHECK);
    }
    assert_int_equal(link_counter(&pair.a, "sent"), COUNT_OF(lengths));
    close_pair(&pair);
}

static void a_writer_waits_for_a_slow_reader(void **state)
{
    static uint8_t block[0x8000] = {0x80, 0x00, 0x7F, 0xFE, 0x08};
    struct pair pair;
    open_pair(state, &pair, "", "");
    await_pair(&pair);
    uint32_t sent = 0;
    do
        store_be32(block + 8, sent++);
    while (rig_start(&pair.a, (struct rig_ccw){WRITE, block, sizeof block, 0}) && sent < 10000);
    assert_true(sent < 10000);
    for (uint32_t i = 0; i < sent; i++) {
        uint8_t start[12];
        if (i == sent - 1)
            assert_int_equal(rig_await(&pair.a).status, ENDED);
        assert_int_equal(rig_read(&pair.b, READ, start, sizeof start), ENDED);
        assert_int_equal(load_be32(start + 8), i);
    }
    close_pair(&pair);
}

static void one_end_restarts_twenty_times(void **state)
{
    struct pair pair;
    uint8_t block[64];
    open_pair(state, &pair, "", "");
    for (int round = 0; round < 20; round++) {
        await_pair(&pair);
        exchange(&pair);
        assert_false(rig_start(&pair.a, (struct rig_ccw){READ, block, sizeof block, 0}));
        rig_close(&pair.b);
        assert_int_equal(rig_await(&pair.a).status, CHECKED);
        assert_int_equal(rig_sense(&pair.a, 0), SENSE_INTERVENTION_REQUIRED);
        assert_int_equal(write_packet(&pair.a, "lost", 4), CHECKED);
        open_b(state, &pair, "");
    }
    close_pair(&pair);
}

static void an_ip_stack_sees_only_lost_packets_when_the_link_is_cut(void **state)
{
    struct pair pair;
    uint8_t block[64];
    open_pair(state, &pair, "", "");
    await_pair(&pair);
    rig_control(&pair.a, SET_EXTENDED);
    assert_int_equal(rig_read(&pair.a, READ, block, 2), ENDED);
    assert_int_equal(load_be16(block), 2);

    link_set_cut(link_of(pair.b.device), true);
    await_link(&pair.b, "state", "cut");
    await_link(&pair.a, "state", "down");
    assert_int_equal(write_packet(&pair.a, "lost", 4), ENDED);
    assert_int_equal(link_counter(&pair.a, "dropped"), 1);
    assert_false(rig_start(&pair.a, (struct rig_ccw){READ, block, sizeof block, 0}));
    link_set_cut(link_of(pair.b.device), false);
    await_pair(&pair);
    write_packet(&pair.b, "one", 3);
    write_packet(&pair.b, "two", 3);
    await_counter(&pair.a, "received", 2);
    assert_int_equal(rig_await(&pair.a).moved, 2 + 9 + 9 + 2);
    assert_memory_equal(block + 17, "two\0", 5);
    close_pair(&pair);
}

static void keys_must_match(void **state)
{
    struct pair pair;
    struct error error;
    assert_true(secure_key_create("one.key", &error) && secure_key_create("two.key", &error));
    open_pair(state, &pair, "key=one.key", "");
    await_link(&pair.b, "error", "key");
    rig_close(&pair.b);
    open_b(state, &pair, "key=two.key");
    await_link(&pair.b, "error", "key");
    assert_int_equal(link_counter(&pair.a, "connections") + link_counter(&pair.b, "connections"), 0);
    rig_close(&pair.b);
    open_b(state, &pair, "key=one.key bind=127.0.0.1");
    await_pair(&pair);
    await_link(&pair.a, "detail", "keyed");
    exchange(&pair);
    close_pair(&pair);
}

static void an_unframed_stream_is_split_by_ip_lengths_and_padded(void **state)
{
    const uint16_t ours = free_port(), theirs = free_port();
    const int listener = peer_listen(theirs);
    struct rig rig;
    uint8_t stream[400] = {0}, got[200];
    open_link(state, &rig, "0E20 CTCT %u 127.0.0.1 %u 100 pad", ours, theirs);
    const int hercules = peer_accept(listener);
    make_ip_packet(stream, 30, 1, 2);
    make_ip_packet(stream + 30, 150, 1, 2);
    make_ip_packet(stream + 200, 40, 1, 2);
    peer_send(hercules, stream, 35);
    expect_packet(&rig, stream, 30);
    peer_send(hercules, stream + 35, 205);
    expect_packet(&rig, stream + 30, 150);
    expect_packet(&rig, stream + 200, 40);

    memset(stream + 200, 0xC1, 130);
    peer_send(hercules, stream + 200, 130);
    expect_packet(&rig, stream + 200, 100);
    expect_packet(&rig, stream + 200, 30);

    assert_int_equal(write_packet(&rig, stream + 30, 150), ENDED);
    peer_receive(hercules, got, 200);
    assert_memory_equal(got, stream + 30, 150);
    assert_memory_equal(got + 150, (uint8_t[50]){0}, 50);

    peer_await_close(peer_connect(ours, 0));
    await_link(&rig, "error", "refused a call from 127.0.0.1:");
    assert_int_equal(link_counter(&rig, "connections"), 1);
    rig_close(&rig);
    close(hercules);
    close(listener);
}

static void a_capture_is_a_pcap_file(void **state)
{
    struct pair pair;
    struct error error;
    uint8_t bytes[128], expected[24];
    open_pair(state, &pair, "", "");
    await_pair(&pair);
    assert_true(secure_key_create("precious", &error));
    assert_false(link_set_capture(link_of(pair.a.device), "precious", &error));
    assert_true(link_set_capture(link_of(pair.a.device), "link.pcap", &error));
    exchange(&pair);
    FILE *file = fopen("link.pcap", "rb");
    assert_int_equal(fread(bytes, 1, sizeof bytes, file), 24 + 16 + 5 + 16 + 4);
    fclose(file);
    assert_memory_equal(bytes, expected, from_hex("D4C3B2A1 0200 0400 00000000 00000000 00000400 65000000", expected));
    assert_memory_equal(bytes + 32, "\5\0\0\0\5\0\0\0there", 13);
    close_pair(&pair);
}

TEST(bad_statements_say_what_is_wrong)
{
    static const char *const cases[][2] = {
        {"0E20 CTCT 5000 host 5002", "four operands"},  {"0E20 CTCT 70000 host 5002 1500", "65535"},
        {"0E20 CTCT 5000 host 5002 45", "46 to 65536"}, {"0E20 CTCT 5000 host 5002 1500 fast", "'fast'"},
        {"0E20 CTCT 1 h 2 99 key=missing", "missing"},  {"0E20 3088 5000", "needs its kind"},
    };
    struct error error;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_non_null(strstr(refusal(cases[i][0], &error), cases[i][1]));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(packets_of_any_size_keep_their_boundaries),
        cmocka_unit_test(a_writer_waits_for_a_slow_reader),
        cmocka_unit_test(one_end_restarts_twenty_times),
        cmocka_unit_test(an_ip_stack_sees_only_lost_packets_when_the_link_is_cut),
        cmocka_unit_test(keys_must_match),
        cmocka_unit_test(an_unframed_stream_is_split_by_ip_lengths_and_padded),
        cmocka_unit_test(a_capture_is_a_pcap_file),
        cmocka_unit_test(bad_statements_say_what_is_wrong),
    };
    return cmocka_run_group_tests(tests, links_start, links_stop);
}
