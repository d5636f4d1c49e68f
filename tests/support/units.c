#include "tests/support/units.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/codepage.h"
#include "base/loop.h"
#include "base/symbols.h"
#include "base/text.h"
#include "devices/services.h"

enum { TEXT_MOST = 4096, PATIENCE_MILLISECONDS = 60000 };

struct fixture {
    struct device_services services;
    struct scratch scratch;
};

int units_start(void **state)
{
    struct fixture *fixture = NEW(struct fixture);
    *fixture = (struct fixture){{.loop = loop_start(), .symbols = symbols_create()}, {""}};
    device_services_start(&fixture->services);
    *state = fixture;
    return scratch_enter(&fixture->scratch);
}

int units_stop(void **state)
{
    struct fixture *fixture = *state;
    device_services_stop(&fixture->services);
    loop_stop(fixture->services.loop);
    symbols_destroy(fixture->services.symbols);
    const int failed = scratch_remove(&fixture->scratch);
    free(fixture);
    return failed;
}

void units_open(struct rig *rig, void **state, const struct device_driver *driver, const char *line)
{
    struct words words;
    struct error error = {""};
    const struct device_statement statement = statement_of(line, &words);
    assert_true(driver->handles(statement.type));
    struct device *device = driver->check(&statement, &error) ? driver->open(&statement, *state, &error) : NULL;
    words_free(&words);
    if (!device)
        fail_msg("%s: %s", line, error.text);
    rig_attach(rig, device);
}

struct error units_refusal(const struct device_driver *driver, const char *line)
{
    struct words words;
    struct error error;
    const struct device_statement statement = statement_of(line, &words);
    if (driver->check(&statement, &error))
        fail_msg("%s was accepted", line);
    words_free(&words);
    return error;
}

bool units_devinit(struct rig *rig, const char *operands, struct error *error)
{
    struct words words;
    assert_true(words_split(operands, &words, error));
    const bool good = rig->device->ops->reinit(rig->device, words.count, (const char *const *)words.items, error);
    words_free(&words);
    return good;
}

void units_resume(struct rig *rig, void **state, const struct device_driver *driver, const char *line)
{
    json_t *saved = json_object();
    struct error error;
    rig->device->ops->save(rig->device, saved);
    rig_close(rig);
    units_open(rig, state, driver, line);
    rig_reset(rig);
    if (!rig->device->ops->restore(rig->device, saved, &error))
        fail_msg("%s", error.text);
    json_decref(saved);
}

uint8_t units_write_text(struct rig *rig, uint8_t code, const char *text)
{
    uint8_t guest[TEXT_MOST];
    return rig_write(rig, code, guest, (uint32_t)codepage_encode(codepage_default(), text, guest, sizeof guest));
}

void units_expect_text(struct rig *rig, uint8_t code, const char *text)
{
    uint8_t guest[TEXT_MOST];
    char host[TEXT_MOST + 1];
    assert_int_equal(rig_read(rig, code, guest, sizeof guest), UNIT_ENDED);
    assert_string_equal(codepage_read_field(codepage_default(), host, guest, rig->result.moved), text);
}

void put_file(const char *path, const void *bytes, size_t length)
{
    FILE *file = fopen(path, "wb");
    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, length, file), length);
    fclose(file);
}

void put_text(const char *path, const char *text)
{
    put_file(path, text, strlen(text));
}

void expect_file(const char *path, const char *text)
{
    char found[TEXT_MOST] = "";
    FILE *file = fopen(path, "rb");
    if (!file)
        fail_msg("there is no %s", path);
    assert_true(fread(found, 1, sizeof found - 1, file) < sizeof found - 1);
    fclose(file);
    assert_string_equal(found, text);
}

int connect_to(unsigned port)
{
    const struct sockaddr_in address = loopback((uint16_t)port);
    const int client = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    assert_int_equal(connect(client, (const struct sockaddr *)&address, sizeof address), 0);
    return client;
}

void send_bytes(int socket, const void *bytes, size_t length)
{
    assert_int_equal(write(socket, bytes, length), length);
}

void await_bytes(int socket, const void *bytes, size_t length)
{
    uint8_t window[TEXT_MOST] = {0};
    for (size_t seen = 0; seen < length || memcmp(window, bytes, length) != 0; seen++) {
        memmove(window, window + 1, length - 1);
        if (poll(&(struct pollfd){socket, POLLIN, 0}, 1, PATIENCE_MILLISECONDS) != 1 ||
            read(socket, window + length - 1, 1) != 1)
            fail_msg("never received \"%.*s\"", (int)length, (const char *)bytes);
    }
}
