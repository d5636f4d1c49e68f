#include <stdlib.h>

#include "base/alloc.h"
#include "base/secure.h"
#include "tests/support/test.h"

struct end {
    struct secure *secure;
    struct evbuffer *sent, *received;
    struct error error;
};

static struct end start(uint8_t key, enum secure_role role)
{
    struct end end = {.sent = evbuffer_new(), .received = evbuffer_new()};
    end.secure = secure_start(&(struct secure_key){{key}}, role, end.sent);
    return end;
}

static void finish(struct end *end)
{
    secure_free(end->secure);
    evbuffer_free(end->sent);
    evbuffer_free(end->received);
}

static bool deliver(struct evbuffer *wire, struct end *to)
{
    return secure_receive(to->secure, wire, to->received, to->sent, &to->error);
}

static bool exchange(struct end *caller, struct end *listener)
{
    return deliver(caller->sent, listener) && deliver(listener->sent, caller) && deliver(caller->sent, listener);
}

static void say(struct end *end, const void *bytes, size_t length)
{
    struct evbuffer *plain = evbuffer_new();
    evbuffer_add(plain, bytes, length);
    secure_send(end->secure, plain, end->sent);
    evbuffer_free(plain);
}

TEST(a_long_message_arrives_whole_however_it_is_cut)
{
    enum { LENGTH = 300000 };
    struct end caller = start(1, SECURE_CALLER), listener = start(1, SECURE_LISTENER);
    assert_true(exchange(&caller, &listener));
    assert_true(secure_established(caller.secure) && secure_established(listener.secure));
    uint8_t *message = alloc_bytes(LENGTH);
    for (size_t i = 0; i < LENGTH; i++)
        message[i] = (uint8_t)(i % 251);
    say(&caller, message, LENGTH);
    assert_null(memmem(evbuffer_pullup(caller.sent, -1), evbuffer_get_length(caller.sent), message, 16));
    struct evbuffer *wire = evbuffer_new();
    for (size_t piece = 1; evbuffer_remove_buffer(caller.sent, wire, piece) > 0; piece++)
        assert_true(deliver(wire, &listener));
    assert_int_equal(evbuffer_get_length(listener.received), LENGTH);
    assert_memory_equal(evbuffer_pullup(listener.received, -1), message, LENGTH);
    evbuffer_free(wire);
    free(message);
    finish(&caller);
    finish(&listener);
}

TEST(nothing_is_sent_to_a_peer_with_another_key)
{
    struct end caller = start(1, SECURE_CALLER), listener = start(2, SECURE_LISTENER);
    assert_false(exchange(&caller, &listener));
    assert_non_null(strstr(caller.error.text, "different key"));
    const size_t before = evbuffer_get_length(caller.sent);
    say(&caller, "secret", 6);
    assert_int_equal(evbuffer_get_length(caller.sent), before);
    assert_false(deliver(caller.sent, &listener));
    finish(&caller);
    finish(&listener);
}

TEST(an_end_is_not_fooled_by_its_own_words)
{
    struct end caller = start(1, SECURE_CALLER);
    struct evbuffer *wire = evbuffer_new();
    evbuffer_add_buffer(wire, caller.sent);
    assert_true(deliver(wire, &caller));
    evbuffer_add_buffer(wire, caller.sent);
    assert_false(deliver(wire, &caller));
    evbuffer_free(wire);
    finish(&caller);
}

enum tampering { ALTER, REPEAT, OMIT, INFLATE, TAMPERINGS };

TEST(a_record_cannot_be_altered_repeated_omitted_or_inflated)
{
    for (enum tampering how = 0; how < TAMPERINGS; how++) {
        struct end caller = start(1, SECURE_CALLER), listener = start(1, SECURE_LISTENER);
        assert_true(exchange(&caller, &listener));
        say(&caller, "first", 5);
        uint8_t record[64];
        const int length = evbuffer_remove(caller.sent, record, sizeof record);
        record[6] ^= how == ALTER;
        record[0] ^= how == INFLATE;
        for (int copies = (how != OMIT) + (how == REPEAT); copies > 0; copies--)
            evbuffer_add(caller.sent, record, (size_t)length);
        say(&caller, "second", 6);
        assert_false(deliver(caller.sent, &listener));
        assert_int_equal(evbuffer_get_length(listener.received), how == REPEAT ? 5 : 0);
        finish(&caller);
        finish(&listener);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_long_message_arrives_whole_however_it_is_cut),
        cmocka_unit_test(nothing_is_sent_to_a_peer_with_another_key),
        cmocka_unit_test(an_end_is_not_fooled_by_its_own_words),
        cmocka_unit_test(a_record_cannot_be_altered_repeated_omitted_or_inflated),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
