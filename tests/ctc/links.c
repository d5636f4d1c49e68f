#include "tests/ctc/links.h"

#include <arpa/inet.h>
#include <errno.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/text.h"
#include "base/workers.h"
#include "ctc/drivers.h"
#include "ctc/ip.h"
#include "devices/line/drivers.h"
#include "devices/link/registry.h"

enum { PATIENCE_SECONDS = 60, POLL_MICROSECONDS = 500, POLLS = PATIENCE_SECONDS * 1000000 / POLL_MICROSECONDS };

struct fixture {
    struct device_services services;
    struct scratch scratch;
};

int links_start(void **state)
{
    struct fixture *fixture = NEW(struct fixture);
    *fixture =
        (struct fixture){{.loop = loop_start(), .workers = workers_create(), .links = link_registry_create()}, {""}};
    *state = fixture;
    return scratch_enter(&fixture->scratch);
}

int links_stop(void **state)
{
    struct fixture *fixture = *state;
    workers_destroy(fixture->services.workers);
    loop_stop(fixture->services.loop);
    link_registry_destroy(fixture->services.links);
    const int result = scratch_remove(&fixture->scratch);
    free(fixture);
    return result;
}

static const struct device_driver *driver_of(const struct device_statement *statement)
{
    if (line_driver.handles(statement->type))
        return &line_driver;
    return absent_3705_driver.handles(statement->type) ? &absent_3705_driver : &adapter_driver;
}

void open_link(void **state, struct rig *rig, const char *format, ...)
{
    const struct fixture *fixture = *state;
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    struct words words;
    struct error error;
    const struct device_statement statement = statement_of(text, &words);
    struct device *device = driver_of(&statement)->open(&statement, &fixture->services, &error);
    words_free(&words);
    if (!device)
        fail_msg("%s: %s", text, error.text);
    rig_attach(rig, device);
}

const char *refusal(const char *text, struct error *error)
{
    struct words words;
    const struct device_statement statement = statement_of(text, &words);
    if (driver_of(&statement)->check(&statement, error))
        fail_msg("%s was accepted", text);
    words_free(&words);
    return error->text;
}

void await_link(struct rig *rig, const char *field, const char *text)
{
    for (int poll = 0;; poll++) {
        json_t *link = link_describe(link_of(rig->device));
        const char *value = json_string_value(json_object_get(link, field));
        const bool found = value && strstr(value, text);
        if (!found && poll == POLLS)
            fail_msg("%s never held '%s': %s", field, text, json_dumps(link, 0));
        json_decref(link);
        if (found)
            return;
        usleep(POLL_MICROSECONDS);
    }
}

int64_t link_counter(struct rig *rig, const char *field)
{
    json_t *link = link_describe(link_of(rig->device));
    const int64_t value = json_integer_value(json_object_get(link, field));
    json_decref(link);
    return value;
}

void await_counter(struct rig *rig, const char *field, int64_t least)
{
    for (int poll = 0; link_counter(rig, field) < least; poll++) {
        assert_true(poll < POLLS);
        usleep(POLL_MICROSECONDS);
    }
}

int peer_listen(uint16_t port)
{
    const int listener = bound_socket(port, true);
    assert_int_equal(listen(listener, 8), 0);
    return listener;
}

int peer_accept(int listener)
{
    return be_patient(accept(listener, NULL, NULL));
}

int peer_connect(uint16_t port, uint16_t source)
{
    const int made = bound_socket(source, true);
    const struct sockaddr_in address = loopback(port);
    assert_int_equal(connect(made, (const struct sockaddr *)&address, sizeof address), 0);
    return made;
}

void peer_send(int socket, const void *bytes, size_t length)
{
    assert_int_equal(send(socket, bytes, length, MSG_NOSIGNAL), length);
}

void peer_receive(int socket, void *bytes, size_t length)
{
    for (ssize_t got; length; length -= got, bytes = (uint8_t *)bytes + got) {
        got = recv(socket, bytes, length, 0);
        assert_true(got > 0);
    }
}

void peer_await_close(int socket)
{
    uint8_t bytes[256];
    ssize_t got;
    while ((got = recv(socket, bytes, sizeof bytes, 0)) > 0)
        continue;
    assert_true(got == 0 || errno == ECONNRESET);
    close(socket);
}

size_t from_hex(const char *text, uint8_t *bytes)
{
    size_t length;
    assert_int_equal(sodium_hex2bin(bytes, strlen(text), text, strlen(text), " ", &length, NULL), 0);
    return length;
}

void peer_send_hex(int socket, const char *text)
{
    uint8_t bytes[512];
    peer_send(socket, bytes, from_hex(text, bytes));
}

void peer_expect_hex(int socket, const char *text)
{
    uint8_t expected[512], got[512];
    const size_t length = from_hex(text, expected);
    peer_receive(socket, got, length);
    assert_memory_equal(got, expected, length);
}

void make_ip_packet(uint8_t *packet, size_t length, uint32_t source, uint32_t destination)
{
    for (size_t i = 0; i < length; i++)
        packet[i] = (uint8_t)(i + length);
    from_hex("4500 0000 0000 0000 4011 0000", packet);
    store_be16(packet + 2, (uint16_t)length);
    store_be32(packet + IPV4_SOURCE, source);
    store_be32(packet + IPV4_DESTINATION, destination);
    store_be16(packet + 10, (uint16_t)~ip_sum(packet, IPV4_HEADER_LEAST, 0));
    store_be32(packet + IPV4_HEADER_LEAST + 4, (uint32_t)(length - IPV4_HEADER_LEAST) << 16);
}
