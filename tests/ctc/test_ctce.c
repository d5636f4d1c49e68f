/* The 3088 between two of ours, and each dialect against a socket that sends what Hercules does. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/secure.h"
#include "tests/ctc/links.h"

enum { CONTROL = 0x17, BACKWARD = 0x0C, SENSE_COMMAND = 0x14, PREPARE = 0xE3, WRITE_EOF = 0x81, SET_BASIC = 0x43 };
enum { AT_EOF = 0x0D, CLASHED = 0x90, WAITS = 0 };

struct pair {
    struct rig a, b;
    uint16_t ports[2];
};

static void open_b(void **state, struct pair *pair, const char *options)
{
    open_link(state, &pair->b, "0500 CTCE %u 127.0.0.1 %u %s", pair->ports[1], pair->ports[0], options);
}

static void await_pair(struct pair *pair)
{
    await_link(&pair->a, "state", "up");
    await_link(&pair->b, "state", "up");
}

static void open_pair(void **state, struct pair *pair, const char *a_options, const char *b_options)
{
    pair->ports[0] = free_port();
    pair->ports[1] = free_port();
    open_link(state, &pair->a, "0500 CTCE %u 127.0.0.1 %u %s", pair->ports[0], pair->ports[1], a_options);
    open_b(state, pair, b_options);
}

static void close_pair(struct pair *pair)
{
    rig_close(&pair->a);
    rig_close(&pair->b);
}

static void do_nothing(struct link *link)
{
    (void)link;
}

/* Until each has had all that the other sent, and the loop has passed on the status for it. */
static void settle(struct pair *pair)
{
    await_counter(&pair->a, "received", link_counter(&pair->b, "sent"));
    await_counter(&pair->b, "received", link_counter(&pair->a, "sent"));
    link_call(link_of(pair->a.device), do_nothing);
}

static void restart_guests(struct pair *pair, bool b_is_ready)
{
    rig_reset(&pair->a);
    rig_reset(&pair->b);
    settle(pair);
    while (rig_signal(&pair->a) | rig_signal(&pair->b))
        continue;
    assert_int_equal(rig_control(&pair->a, SET_EXTENDED), CHECKED);
    settle(pair);
    if (b_is_ready) {
        assert_int_equal(rig_control(&pair->b, SET_EXTENDED), ENDED);
        assert_int_equal(rig_await_signal(&pair->a), UNIT_DEVICE_END);
    }
    settle(pair);
    assert_int_equal(rig_signal(&pair->a) | rig_signal(&pair->b), 0);
}

static uint8_t issue(struct rig *rig, uint8_t code, void *data, uint32_t count)
{
    return rig_start(rig, (struct rig_ccw){code, data, count, 0}) ? rig->result.status : WAITS;
}

/* Whether a command that was waiting has ended, without waiting for it. */
static uint8_t look(struct rig *rig)
{
    return rig->device->ops->execute(rig->device, &rig->command) == COMMAND_DONE ? rig->command.status : WAITS;
}

static void every_command_meets_every_state(void **state)
{
    /* The other side's command; 0 is none, and 0xFF a guest that is not ready. */
    static const uint8_t others[] = {0, PREPARE, CONTROL, READ, WRITE, 0xFF};
    /* We: w wait, e end, c clash, n are refused. It: . is as it was, a gets attention, e ends, x ends at EOF. */
    static const struct {
        uint8_t code;
        const char *outcomes;
    } rows[] = {
        {WRITE, "wa we c. ee c. n."},     {READ, "wa we c. c. ee n."},          {BACKWARD, "wa we c. c. ee n."},
        {CONTROL, "wa we c. c. c. n."},   {SENSE_COMMAND, "e. e. ee e. e. n."}, {PREPARE, "w. ee e. e. e. n."},
        {WRITE_EOF, "e. e. c. ex c. n."}, {NOP, "e. e. c. c. c. n."},           {SET_EXTENDED, "e. e. c. c. c. n."},
        {SET_BASIC, "e. e. c. c. c. e."}, {0x04, "e. e. e. e. e. e."},          {0xE4, "e. e. e. e. e. e."},
        {0xC4, "e. e. e. e. e. e."},      {0x24, "n. n. n. n. n. n."},
    };
    static const uint8_t statuses[128] = {['e'] = ENDED, ['c'] = CLASHED, ['n'] = CHECKED, ['x'] = AT_EOF};
    struct pair pair;
    open_pair(state, &pair, "", "");
    await_pair(&pair);
    for (size_t row = 0; row < COUNT_OF(rows); row++)
        for (size_t column = 0; column < COUNT_OF(others); column++) {
            const uint8_t code = rows[row].code, other = others[column];
            const uint8_t *expected = (const uint8_t *)rows[row].outcomes + 3 * column;
            const bool other_waits = other && other != 0xFF;
            char ours[] = "ours", theirs[] = "them";
            restart_guests(&pair, other != 0xFF);
            if (other_waits)
                assert_int_equal(issue(&pair.b, other, theirs, 4), WAITS);
            settle(&pair);
            assert_int_equal(rig_signal(&pair.a), other_waits && other != PREPARE ? UNIT_ATTENTION : 0);

            const uint8_t status = issue(&pair.a, code, ours, 4);
            settle(&pair);
            const uint8_t its_status = other_waits ? look(&pair.b) : 0, its_signal = rig_signal(&pair.b);
            if (status != statuses[expected[0]] || its_status != statuses[expected[1]] ||
                its_signal != (expected[1] == 'a' ? UNIT_ATTENTION : 0))
                fail_msg("%02X against %02X gave %02X, and there %02X, %02X", code, other, status, its_status,
                         its_signal);
            if (other == WRITE && (code == READ || code == BACKWARD))
                assert_string_equal(ours, code == READ ? "them" : "meht");
            if (other == READ && code == WRITE)
                assert_string_equal(theirs, "ours");
            if (code == SENSE_COMMAND && other != 0xFF)
                assert_int_equal((uint8_t)ours[0], other);
        }
    close_pair(&pair);
}

static void eof_ends_the_next_read_and_halt_the_other_side_readiness(void **state)
{
    struct pair pair;
    char data[4];
    open_pair(state, &pair, "", "");
    await_pair(&pair);
    restart_guests(&pair, true);
    assert_int_equal(rig_control(&pair.a, WRITE_EOF), ENDED);
    assert_int_equal(issue(&pair.a, WRITE, "next", 4), WAITS);
    settle(&pair);
    assert_int_equal(rig_read(&pair.b, READ, data, 4), AT_EOF);
    assert_int_equal(rig_read(&pair.b, READ, data, 4), ENDED);
    assert_int_equal(rig_await(&pair.a).status, ENDED);

    assert_int_equal(issue(&pair.a, READ, data, 4), WAITS);
    rig_reset(&pair.b);
    assert_int_equal(rig_await(&pair.a).status, CHECKED);
    assert_int_equal(rig_sense(&pair.a, 0), 0x41);

    restart_guests(&pair, true);
    assert_int_equal(issue(&pair.a, WRITE, data, 4), WAITS);
    rig_halt(&pair.a);
    settle(&pair);
    assert_int_equal(rig_read(&pair.b, READ, data, 4), CHECKED);
    close_pair(&pair);
}

/* On the loop's thread, so that neither frame is read before both are sent. */
static void cross(void *context)
{
    struct pair *pair = context;
    assert_int_equal(issue(&pair->a, pair->a.ccw.code, pair->a.ccw.data, 1), WAITS);
    assert_int_equal(issue(&pair->b, pair->b.ccw.code, pair->b.ccw.data, 1), WAITS);
}

static void crossing_commands_have_one_outcome_at_both_sides(void **state)
{
    static const uint8_t codes[] = {WRITE, READ, CONTROL, PREPARE};
    struct pair pair;
    open_pair(state, &pair, "", "");
    await_pair(&pair);
    for (size_t i = 0; i < 16; i++) {
        const uint8_t a = codes[i / 4], b = codes[i % 4];
        char a_data = 'a', b_data = 'b';
        restart_guests(&pair, true);
        pair.a.ccw = (struct rig_ccw){a, &a_data, 1, 0};
        pair.b.ccw = (struct rig_ccw){b, &b_data, 1, 0};
        loop_call(link_of(pair.a.device)->loop, (struct callback){cross, &pair});
        settle(&pair);
        const uint8_t at_a = look(&pair.a), at_b = look(&pair.b);
        if (a == PREPARE || b == PREPARE) {
            assert_int_equal(at_a << 8 | at_b, (a == PREPARE) * ENDED << 8 | (b == PREPARE) * ENDED);
        } else if (a + b == READ + WRITE) {
            assert_true(at_a == ENDED && at_b == ENDED && a_data == b_data);
        } else {
            assert_int_equal(at_a + at_b, CLASHED);
            uint8_t seen;
            rig_read(at_a ? &pair.a : &pair.b, SENSE_COMMAND, &seen, 1);
            assert_int_equal(seen, at_a ? b : a);
        }
    }
    close_pair(&pair);
}

static void pass(struct rig *from, struct rig *to, size_t length)
{
    static uint8_t sent[0xFFFF], got[0xFFFF];
    for (size_t i = 0; i < length; i++)
        sent[i] = (uint8_t)(i + length);
    const bool waits = issue(from, WRITE, sent, (uint32_t)length) == WAITS;
    assert_int_equal(rig_read(to, READ, got, sizeof got), ENDED);
    assert_int_equal(waits ? rig_await(from).status : 0, ENDED);
    assert_int_equal(to->result.moved, length);
    assert_memory_equal(got, sent, length);
}

static void one_end_restarts_twenty_times(void **state)
{
    struct pair pair;
    struct error error;
    char data[4];
    assert_true(secure_key_create("link.key", &error));
    for (int round = 0; round < 20; round++) {
        const char *options = round < 10 ? "" : "key=link.key";
        if (round == 10)
            close_pair(&pair);
        if (round % 10 == 0)
            open_pair(state, &pair, options, options);
        await_pair(&pair);
        pass(&pair.a, &pair.b, 0xFFFF - round);
        pass(&pair.b, &pair.a, 1 + round);
        assert_int_equal(issue(&pair.a, READ, data, 4), WAITS);
        rig_close(&pair.b);
        assert_int_equal(rig_await(&pair.a).status, CHECKED);
        assert_int_equal(rig_write(&pair.a, WRITE, data, 4), CHECKED);
        assert_int_equal(rig_sense(&pair.a, 0), SENSE_INTERVENTION_REQUIRED);
        assert_int_equal(rig_read(&pair.a, SENSE_COMMAND, data, 1) << 8 | data[0], ENDED << 8);
        open_b(state, &pair, options);
    }
    close_pair(&pair);
}

static void a_wrong_key_never_comes_up(void **state)
{
    struct pair pair;
    struct error error;
    assert_true(secure_key_create("one.key", &error) && secure_key_create("two.key", &error));
    open_pair(state, &pair, "key=one.key", "dialect=4");
    await_link(&pair.a, "error", "uses no key");
    await_link(&pair.b, "error", "uses a key");
    rig_close(&pair.b);
    open_b(state, &pair, "key=two.key");
    await_link(&pair.b, "error", "key");
    assert_int_equal(link_counter(&pair.a, "connections") + link_counter(&pair.b, "connections"), 0);
    close_pair(&pair);
}

static void devices_share_a_port_and_name_a_disagreement(void **state)
{
    const uint16_t here = free_port(), there = free_port();
    struct rig near[3], far[3];
    for (int i = 0; i < 2; i++) {
        open_link(state, &near[i], "E4%d CTCE %u 1=127.0.0.1 %u", i, here, there);
        open_link(state, &far[i], "E4%d 3088 CTCE %u E4%d=localhost %u", i, there, 1 - i, here);
    }
    for (int i = 0; i < 2; i++) {
        await_link(&near[i], "state", "up");
        await_link(&far[1 - i], "state", "up");
        pass(&near[i], &far[1 - i], 10 + i);
    }
    open_link(state, &near[2], "E50 CTCE %u E61=127.0.0.1 %u", here, there);
    open_link(state, &far[2], "E60 CTCE %u E50=127.0.0.1 %u", there, here);
    await_link(&near[2], "error", "is device 0E60, but this end expects 0E61");
    await_link(&far[2], "error", "expects device 0E61 here, but this is 0E60");
    for (int i = 0; i < 3; i++) {
        assert_int_equal(link_counter(&near[i], "connections"), i < 2);
        rig_close(&near[i]);
        rig_close(&far[i]);
    }
}

static void dialect_3_is_found_and_spoken(void **state)
{
    const uint16_t ours = free_port(), theirs = free_port();
    const int listener = peer_listen(theirs + 1);
    struct rig rig;
    char data[16] = "";
    open_link(state, &rig, "0500 CTCE %u 127.0.0.1 %u", ours, theirs);
    const int from_us = peer_accept(listener), to_us = peer_connect(ours + 1, theirs);
    await_link(&rig, "detail", "Hercules 3");
    assert_int_equal(issue(&rig, WRITE, "HELLO", 5), WAITS);
    peer_expect_hex(from_us, "01 03 0500 0100 1100 0005 0100 48454C4C4F");
    peer_send_hex(to_us, "02 04 1000 0200 0C00 0006 0100");
    assert_int_equal(rig_await(&rig).status, ENDED);
    peer_send_hex(to_us, "01 03 0200 0300 0E00 0006 0100 4F4B");
    assert_int_equal(rig_await_signal(&rig), UNIT_ATTENTION);
    assert_int_equal(rig_read(&rig, READ, data, 16), ENDED);
    assert_string_equal(data, "OK");
    peer_expect_hex(from_us, "02 04 1000 0200 0C00 0005 0100");

    peer_send_hex(to_us, "01 03 0200 0300 0300 0006 0100");
    await_link(&rig, "error", "malformed frame");
    rig_close(&rig);
    peer_await_close(from_us);
    close(to_us);
    close(listener);
}

static void dialect_4_is_found_and_spoken(void **state)
{
    const uint16_t ours = free_port(), theirs = free_port();
    const int listener = peer_listen(theirs);
    struct rig rig;
    char text[64];
    open_link(state, &rig, "0500 CTCE %u 127.0.0.1 %u 62552 20 ATTNDELAY 5 FICON", ours, theirs);
    assert_int_equal(rig_read(&rig, COMMAND_SENSE_ID, text, sizeof text), ENDED);
    assert_memory_equal(text, "\xFF\x30\x88\x1E\0\0\0\0\x40\xC4\0\x80", 12);
    const int from_us = peer_accept(listener), to_us = peer_connect(ours, 0), stranger = peer_connect(ours, 0);
    snprintf(text, sizeof text, "0000 %04X 7F000001 1400 0005 0100 FFFF 00000000", __builtin_bswap16(ours));
    peer_expect_hex(from_us, text);
    snprintf(text, sizeof text, "0180 %04X 7F000001 1400 0005 0100 0000 00000000", __builtin_bswap16(theirs));
    peer_send_hex(to_us, text);
    await_link(&rig, "detail", "Hercules 4");
    peer_send(stranger, "GET / HTTP/1.0\r\n\r\n", 18);
    peer_await_close(stranger);

    /* The two Writes cross. Hercules yields on a tie, so it goes on to read ours. */
    assert_int_equal(issue(&rig, WRITE, "HELLO", 5), WAITS);
    peer_expect_hex(from_us, "01 03 0500 0100 0000 1500 0005 0100 0000 48454C4C4F");
    peer_send_hex(to_us, "01 03 0100 0100 0001 1400 0005 0100 0000 58000000");
    peer_send_hex(to_us, "02 04 1000 0200 0000 1400 0005 0100 0000 00000000");
    assert_int_equal(rig_await(&rig).status, ENDED);
    peer_send_hex(to_us, "17 01 0100 0300 0000 1400 0005 0100 0000 00000000");
    assert_int_equal(rig_await_signal(&rig), UNIT_ATTENTION);
    rig_reset(&rig);
    peer_expect_hex(from_us, "00 05 0000 0200 0000 1400 0005 0100 0000 00000000");
    rig_close(&rig);
    close(from_us);
    close(to_us);
    close(listener);
}

TEST(bad_statements_say_what_is_wrong)
{
    static const char *const cases[][2] = {
        {"0E20 CTCE", "other end's host"},
        {"0E20 CTCE 5000 host", "port or device"},
        {"0E20 CTCE 99999 host 5000", "65535"},
        {"0E20 CTCE 5000 XYZ=host", "device number"},
        {"0E20 CTCE 5000 host 5002 99999", "frame size"},
        {"0E20 CTCE 5001 host 5002 dialect=3", "even ports"},
        {"0E20 CTCE =host ATTNDELAY", "needs a time"},
    };
    struct error error;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_non_null(strstr(refusal(cases[i][0], &error), cases[i][1]));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_command_meets_every_state),
        cmocka_unit_test(eof_ends_the_next_read_and_halt_the_other_side_readiness),
        cmocka_unit_test(crossing_commands_have_one_outcome_at_both_sides),
        cmocka_unit_test(one_end_restarts_twenty_times),
        cmocka_unit_test(a_wrong_key_never_comes_up),
        cmocka_unit_test(devices_share_a_port_and_name_a_disagreement),
        cmocka_unit_test(dialect_3_is_found_and_spoken),
        cmocka_unit_test(dialect_4_is_found_and_spoken),
        cmocka_unit_test(bad_statements_say_what_is_wrong),
    };
    return cmocka_run_group_tests(tests, links_start, links_stop);
}
