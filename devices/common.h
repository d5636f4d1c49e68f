/* Small things that several kinds of device need. */
#pragma once

#include <pthread.h>

#include "base/choice.h"
#include "devices/driver.h"

/* "3505" as Sense ID gives it, X'3505'. */
uint16_t device_type_code(const char *type);

/* The first member of a new device. */
struct device device_for(const struct device_statement *statement, const struct device_ops *ops,
                         enum device_class class, uint8_t sense_length);

/* The `reset` of a device that has nothing else to forget. */
void device_forget_sense(struct device *device);

/* Takes a lock that the operator may hold for long. False if the command must first get a thread that may block. */
bool command_lock(const struct command *command, pthread_mutex_t *lock);

/* Logs under the device's number. */
void device_log(const struct device *device, const char *id, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Sets a field to text that need not be valid UTF-8. */
void state_set_text(json_t *state, const char *key, const char *format, ...) __attribute__((format(printf, 3, 4)));
void state_set_bytes(json_t *state, const char *key, const uint8_t *bytes, size_t length);
void state_set_number(json_t *state, const char *key, uint64_t number);

/* A field that is missing, or not of its kind, reads as 0 or as no bytes. */
uint64_t state_number(const json_t *state, const char *key);
size_t state_bytes(const json_t *state, const char *key, uint8_t *bytes, size_t room);
