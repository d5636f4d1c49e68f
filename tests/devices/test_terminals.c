#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/alloc.h"
#include "devices/terminal/terminals.h"
#include "tests/support/units.h"

enum { WRITE = 0x01, READ_BUFFER = 0x02, ERASE_WRITE = 0x05, READ_MODIFIED = 0x06, ALTERNATE = 0x0D, FIELDS = 0x11 };
enum { GONE = UNIT_ATTENTION | UNIT_DEVICE_END | UNIT_CHECK };

#define BYTES(literal) (literal), sizeof(literal) - 1

static struct terminals *server_of(void **state)
{
    return ((struct device_services *)*state)->terminals;
}

static unsigned listen_on_free_port(void **state)
{
    const struct net_endpoint endpoint = {"127.0.0.1", free_port()};
    struct error error;
    assert_true(terminals_set_port(server_of(state), PORT_CONSOLES, &endpoint, &error));
    assert_true(terminals_start(server_of(state), &error));
    return endpoint.port;
}

struct program {
    pid_t id;
    FILE *input, *output;
};

static struct program start_program(char *command)
{
    int to[2], from[2];
    assert_int_equal(pipe2(to, O_CLOEXEC) | pipe2(from, O_CLOEXEC), 0);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, to[0], STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, from[1], STDOUT_FILENO);
    struct program program = {0, fdopen(to[1], "w"), fdopen(from[0], "r")};
    assert_int_equal(
        posix_spawn(&program.id, "/bin/sh", &actions, NULL, (char *[]){"sh", "-c", command, NULL}, environ), 0);
    posix_spawn_file_actions_destroy(&actions);
    close(to[0]);
    close(from[1]);
    free(command);
    return program;
}

static void stop_program(struct program program)
{
    kill(program.id, SIGKILL);
    waitpid(program.id, NULL, 0);
    fclose(program.input);
    fclose(program.output);
}

/* Gives s3270 an action, and says whether its answer held `text`. */
static bool act(struct program s3270, const char *action, const char *text)
{
    char line[512];
    bool found = false;
    fprintf(s3270.input, "%s\n", action);
    fflush(s3270.input);
    do {
        assert_non_null(fgets(line, sizeof line, s3270.output));
        found |= strstr(line, text) != NULL;
    } while (strcmp(line, "ok\n") != 0 && strcmp(line, "error\n") != 0);
    return found;
}

static void await_screen(struct program s3270, const char *action, const char *text)
{
    for (int tries = 0; !act(s3270, action, text); tries++) {
        if (tries == 6000)
            fail_msg("%s never showed %s", action, text);
        usleep(10000);
    }
}

static struct program start_s3270(unsigned model, const char *name, unsigned port)
{
    const struct program s3270 = start_program(alloc_format("exec s3270 -model 3279-%u", model));
    char action[96];
    snprintf(action, sizeof action, "Toggle(aidWait,clear) Connect(%s127.0.0.1:%u)", name, port);
    assert_true(act(s3270, action, "ok"));
    return s3270;
}

static void s3270_sees_the_logo_and_its_keys_reach_the_guest(void **state)
{
    struct rig rig;
    uint8_t input[4000];
    const unsigned port = listen_on_free_port(state);
    put_text("logo", "@ALIGN RIGHT\r\n@SBA 2,0\r\n@SF HP\r\nAT $(CCUU)\r\n");
    assert_true(terminals_set_logo(server_of(state), "logo", &(struct error){""}));
    units_open(&rig, state, &display_driver, "0700 3270");
    assert_int_equal(rig_write(&rig, ERASE_WRITE, BYTES("\xC3")), UNIT_CHECK);
    assert_int_equal(rig_sense(&rig, 0), SENSE_INTERVENTION_REQUIRED);
    const struct program s3270 = start_s3270(2, "", port);
    assert_int_equal(rig_await_signal(&rig), UNIT_DEVICE_END);
    await_screen(s3270, "Ascii(2,73,7)", "AT 0700");

    /* Input fields at 1 and 81, and the letter P in a protected field at 161. */
    rig_write(&rig, ERASE_WRITE, BYTES("\xC3\x1D\x40\x13\x11\xC1\x50\x1D\x40\x11\xC2\x60\x1D\x60\xD7"));
    await_screen(s3270, "Ascii(2,1,1)", "data: P");
    assert_true(act(s3270, "String(A) Tab() String(B) Enter()", "ok"));
    assert_int_equal(rig_await_signal(&rig), UNIT_ATTENTION);
    rig_read(&rig, READ_MODIFIED, input, sizeof input);
    assert_int_equal(rig.result.moved, 11);
    assert_memory_equal(input, "\x7D\xC1\xD2\x11\x40\xC1\xC1\x11\xC1\xD1\xC2", 11);

    struct rig_ccw from_row_1[] = {{WRITE, "\x40\x11\xC1\x50", 4, 0}, {READ_MODIFIED, input, sizeof input, 0}};
    assert_int_equal(rig_program(&rig, from_row_1, 2).moved, 7);
    assert_memory_equal(input + 3, "\x11\xC1\xD1\xC2", 4);
    from_row_1[1].code = READ_BUFFER;
    assert_int_equal(rig_program(&rig, from_row_1, 2).moved, 3 + 1920 - 80 + 2);
    assert_memory_equal(input + 3, "\x1D\xC1\xC2", 3);

    rig_program(&rig, (struct rig_ccw[]){{WRITE, "\x40\x11\xC2\xE2\xD8", 5, 0}, {WRITE, "\x40\xD9", 2, 0}}, 2);
    await_screen(s3270, "Ascii(2,1,3)", "PQR");
    stop_program(s3270);
    assert_int_equal(rig_await_signal(&rig), GONE);
    rig_close(&rig);
}

static void each_model_answers_a_query_with_its_size(void **state)
{
    static const uint8_t sizes[][2] = {{80, 24}, {80, 32}, {80, 43}, {132, 27}};
    struct rig rig;
    uint8_t reply[4000];
    const unsigned port = listen_on_free_port(state);
    units_open(&rig, state, &display_driver, "0700 3270");
    for (unsigned model = 2; model <= 5; model++) {
        const uint8_t *size = sizes[model - 2];
        const struct program s3270 = start_s3270(model, "", port);
        assert_int_equal(rig_await_signal(&rig), UNIT_DEVICE_END);
        rig_write(&rig, FIELDS, BYTES("\x00\x05\x01\xFF\x02"));
        assert_int_equal(rig_await_signal(&rig), UNIT_ATTENTION);
        rig_read(&rig, READ_MODIFIED, reply, sizeof reply);
        assert_int_equal(reply[0], 0x88);
        assert_non_null(memmem(reply, rig.result.moved, (uint8_t[]){0x81, 0x81, 1, 0, 0, size[0], 0, size[1]}, 8));
        rig_write(&rig, ALTERNATE, BYTES("\xC3"));
        rig_read(&rig, READ_BUFFER, reply, sizeof reply);
        assert_int_equal(rig.result.moved, 3 + size[0] * size[1]);
        stop_program(s3270);
        assert_int_equal(rig_await_signal(&rig), GONE);
    }
    rig_close(&rig);
}

static void suffixes_groups_and_addresses_choose_the_device(void **state)
{
    static const char *const lines[] = {"0700 3270 * 192.0.2.0 255.255.255.0", "0701 3270 TSO", "0702 3270",
                                        "0703 3270 * 127.0.0.1"};
    static const char *const clients[][2] = {{"", "device 0:0702"},      {"tso@", "device 0:0701"},
                                             {"0703@", "device 0:0703"}, {"0700@", "No 3270 display"},
                                             {"", "display is in use"},  {"CICS@", "named CICS"}};
    struct rig rigs[COUNT_OF(lines)];
    struct program programs[COUNT_OF(clients)];
    const unsigned port = listen_on_free_port(state);
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        units_open(&rigs[i], state, &display_driver, lines[i]);
    for (size_t i = 0; i < COUNT_OF(clients); i++) {
        programs[i] = start_s3270(2, clients[i][0], port);
        await_screen(programs[i], "Ascii()", clients[i][1]);
    }
    for (size_t i = 0; i < COUNT_OF(clients); i++)
        stop_program(programs[i]);
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        rig_close(&rigs[i]);
    assert_non_null(strstr(units_refusal(&display_driver, "0 3270 CAFE").text, "CAFE"));
    assert_non_null(strstr(units_refusal(&display_driver, "0 3270 * 10.0.0.0 255.0.255.0").text, "mask"));
}

static void pr3287_prints_what_the_guest_writes(void **state)
{
    struct rig rig;
    const unsigned port = listen_on_free_port(state);
    units_open(&rig, state, &display_driver, "00C0 3287");
    const struct program pr3287 =
        start_program(alloc_format("exec pr3287 -command cat -eojtimeout 1 00C0@127.0.0.1:%u", port));
    assert_int_equal(rig_await_signal(&rig), UNIT_DEVICE_END);
    assert_int_equal(rig_write(&rig, ERASE_WRITE, BYTES("\xC8\xC8\xC9\x15\xE8\xD6\xE4\x19")), UNIT_ENDED);
    rig_close(&rig);
    await_bytes(fileno(pr3287.output), BYTES("HI\nYOU"));
    stop_program(pr3287);
}

static const char negotiation[] =
    "\xFF\xFB\x18\xFF\xFA\x18\x00IBM-3278-2\xFF\xF0\xFF\xFB\x19\xFF\xFD\x19\xFF\xFB\x00\xFF\xFD\x00";

static void a_client_may_drop_anywhere_or_negotiate_by_the_byte(void **state)
{
    struct rig rig;
    uint8_t input[8];
    const unsigned port = listen_on_free_port(state);
    units_open(&rig, state, &display_driver, "0700 3270");
    for (size_t round = 0; round < 100; round++) {
        int client = connect_to(port);
        send_bytes(client, negotiation, round % (sizeof negotiation - 1));
        close(client);

        client = connect_to(port);
        setsockopt(client, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
        for (size_t i = 0; i < sizeof negotiation - 1; i++) {
            send_bytes(client, negotiation + i, 1);
            usleep(round ? 0 : 2000);
        }
        assert_int_equal(rig_await_signal(&rig), UNIT_DEVICE_END);
        send_bytes(client, BYTES("\x7D\x40\x40\xFF\xFF\xFF\xEF"));
        assert_int_equal(rig_await_signal(&rig), UNIT_ATTENTION);
        assert_int_equal(rig_run(&rig, (struct rig_ccw){READ_MODIFIED, input, sizeof input, 0}).moved, 4);
        assert_false(rig_start(&rig, (struct rig_ccw){READ_BUFFER, input, sizeof input, 0}));
        close(client);
        assert_int_equal(rig_await(&rig).status, UNIT_ENDED | UNIT_CHECK);
        assert_int_equal(rig_await_signal(&rig), GONE);
    }
    rig_close(&rig);
}

static void noise_from_a_client_or_the_guest_leaves_the_device_usable(void **state)
{
    /* Mostly telnet's own bytes, the options that libtelnet would parse, and 3270 orders. */
    static const uint8_t alphabet[] =
        "\xFF\xFF\xFF\xFA\xF0\xFB\xFD\xEF\x18\x24\x27\x46\x56\x5D\x01\x02\x11\x29\x3C\x08";
    struct rig rig;
    uint8_t noise[64];
    unsigned seed = 1;
    const unsigned port = listen_on_free_port(state);
    units_open(&rig, state, &display_driver, "0700 3270");
    for (int round = 0; round < 200; round++) {
        for (size_t i = 0; i < sizeof noise; i++)
            noise[i] = alphabet[rand_r(&seed) % sizeof alphabet];
        const int client = connect_to(port);
        send_bytes(client, BYTES(negotiation));
        while (rig_await_signal(&rig) != UNIT_DEVICE_END)
            continue;
        rig_run(&rig, (struct rig_ccw){WRITE, noise, 1 + round % sizeof noise, RIG_CHAIN});
        assert_false(
            rig_start(&rig, (struct rig_ccw){round % 2 ? READ_BUFFER : READ_MODIFIED, noise, sizeof noise, 0}));
        send_bytes(client, noise, sizeof noise);
        shutdown(client, SHUT_WR);
        rig_await(&rig);
        while (rig_await_signal(&rig) != GONE)
            continue;
        close(client);
    }
    rig_close(&rig);
}

static void a_client_that_stops_reading_only_holds_up_its_device(void **state)
{
    struct rig rig;
    static uint8_t screen[60000] = {0xC3};
    const unsigned port = listen_on_free_port(state);
    units_open(&rig, state, &display_driver, "0700 3270");
    const int client = connect_to(port);
    send_bytes(client, BYTES(negotiation));
    rig_await_signal(&rig);
    for (int writes = 0; rig_start(&rig, (struct rig_ccw){ERASE_WRITE, screen, sizeof screen, 0}); writes++)
        assert_true(writes < 2000);
    close(client);
    rig_await(&rig);
    assert_int_equal(rig_await_signal(&rig), GONE);
    rig_close(&rig);
}

static void a_telnet_client_is_a_typewriter(void **state)
{
    static const struct span greetings[] = {{(const uint8_t *)BYTES("\xFF\xFB\x18\xFF\xFA\x18\x00xterm@9\xFF\xF0")},
                                            {(const uint8_t *)BYTES("\xFF\xFC\x18")}};
    struct rig rig;
    uint8_t line[8];
    const unsigned port = listen_on_free_port(state);
    for (size_t i = 0; i < COUNT_OF(greetings); i++) {
        units_open(&rig, state, &telnet_console_driver, "0009 3215");
        const int client = connect_to(port);
        send_bytes(client, greetings[i].data, greetings[i].length);
        assert_int_equal(rig_await_signal(&rig), UNIT_DEVICE_END);
        units_write_text(&rig, 0x09, "READY");
        await_bytes(client, BYTES("READY\r\n"));
        send_bytes(client, BYTES("logox\bn\r\n"));
        assert_int_equal(rig_await_signal(&rig), UNIT_ATTENTION);
        units_expect_text(&rig, 0x0A, "logon");
        assert_false(rig_start(&rig, (struct rig_ccw){0x0A, line, sizeof line, 0}));
        await_bytes(client, BYTES("HHC01026A 0:0009"));
        send_bytes(client, BYTES("dropped\xFF\xF4"));
        assert_int_equal(rig_await(&rig).moved, 0);
        rig_close(&rig);
        close(client);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        UNITS_TEST(s3270_sees_the_logo_and_its_keys_reach_the_guest),
        UNITS_TEST(each_model_answers_a_query_with_its_size),
        UNITS_TEST(suffixes_groups_and_addresses_choose_the_device),
        UNITS_TEST(pr3287_prints_what_the_guest_writes),
        UNITS_TEST(a_client_may_drop_anywhere_or_negotiate_by_the_byte),
        UNITS_TEST(noise_from_a_client_or_the_guest_leaves_the_device_usable),
        UNITS_TEST(a_client_that_stops_reading_only_holds_up_its_device),
        UNITS_TEST(a_telnet_client_is_a_typewriter),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
