#include "devices/common.h"

#include <sodium.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/log.h"
#include "base/text.h"

enum { TEXT_MOST = 8192 };

uint16_t device_type_code(const char *type)
{
    return (uint16_t)strtoul(type, NULL, 16);
}

struct device device_for(const struct device_statement *statement, const struct device_ops *ops,
                         enum device_class class, uint8_t sense_length)
{
    return (struct device){ops, class, statement->number, statement->subsystem, .sense_length = sense_length};
}

void device_forget_sense(struct device *device)
{
    memset(device->sense, 0, sizeof device->sense);
}

bool command_lock(const struct command *command, pthread_mutex_t *lock)
{
    return (command->may_block ? pthread_mutex_lock(lock) : pthread_mutex_trylock(lock)) == 0;
}

void device_log(const struct device *device, const char *id, const char *format, ...)
{
    char text[TEXT_MOST];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    log_message(id, "%u:%04X %s", device->subsystem, device->number, text);
}

void state_set_text(json_t *state, const char *key, const char *format, ...)
{
    char text[TEXT_MOST];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    char *valid = text_to_utf8(text);
    json_object_set_new(state, key, json_string(valid));
    free(valid);
}

void state_set_bytes(json_t *state, const char *key, const uint8_t *bytes, size_t length)
{
    char *hex = alloc_bytes(2 * length + 1);
    json_object_set_new(state, key, json_string(sodium_bin2hex(hex, 2 * length + 1, bytes, length)));
    free(hex);
}

void state_set_number(json_t *state, const char *key, uint64_t number)
{
    json_object_set_new(state, key, json_integer((json_int_t)number));
}

uint64_t state_number(const json_t *state, const char *key)
{
    return (uint64_t)json_integer_value(json_object_get(state, key));
}

size_t state_bytes(const json_t *state, const char *key, uint8_t *bytes, size_t room)
{
    const char *hex = json_string_value(json_object_get(state, key));
    size_t length = 0;
    return hex && sodium_hex2bin(bytes, room, hex, strlen(hex), NULL, &length, NULL) == 0 ? length : 0;
}
