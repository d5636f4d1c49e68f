/* What printers and punches share: the outlet and its options, readiness, and the spool handshake.
 *
 * A record that the outlet fails to take is kept, and the next command finds the device not ready. So the guest's
 * retry neither loses nor repeats output. */
#pragma once

#include <event2/buffer.h>

#include "base/codepage.h"
#include "devices/driver.h"
#include "devices/unit/outlet.h"

struct writer_options {
    char *target; /* a file, a command or a socket; null for none */
    bool pipe, sockdev, append, crlf, handshake;
};

/* The first member of a printer or punch. */
struct writer {
    struct device device;
    uint16_t type;
    struct device_services services;
    struct notifier *notifier;

    pthread_mutex_t lock; /* of all that follows, and of the printer's or punch's own state */
    struct outlet *outlet;
    struct evbuffer *unwritten;
    bool crlf, handshake, stopped;
    bool draining; /* the present command is done but for its output */
};

/* Reads one of the device's own options. Sets `error` and fails if it is none. */
struct option_reader {
    bool (*read)(void *context, const char *word, struct error *error);
    void *context;
};

/* Checks the target too. On success the caller frees it. */
bool writer_parse(size_t count, const char *const *operands, struct writer_options *options, struct option_reader own,
                  struct error *error);
bool writer_check(const struct device_statement *statement, struct option_reader own, struct error *error);

struct writer *writer_of(struct device *device);
void writer_start(struct writer *writer, struct device device, const char *type,
                  const struct device_services *services);

/* Replaces the outlet and frees the target. Runs `adopt` under the lock, if all is well. */
bool writer_load(struct writer *writer, const struct writer_options *options, struct callback adopt,
                 struct error *error);

/* Runs a command that makes output: `compose` takes the data, adds to `unwritten` and sets the status. */
enum command_progress writer_output(struct writer *writer, struct command *command,
                                    void (*compose)(struct writer *writer, struct command *command));

/* Adds EBCDIC characters as host text, without trailing blanks. */
void writer_add_text(struct writer *writer, uint8_t *characters, size_t length);
void writer_end_line(struct writer *writer);

/* No Operation, Sense, Sense ID and the handshake; rejects anything else. */
enum command_progress writer_other_command(struct writer *writer, struct command *command);

/* For struct device_ops. The last frees the printer or punch. */
void writer_halt(struct device *device);
void writer_set_stopped(struct device *device, bool stopped);
void writer_save(struct device *device, json_t *state);
bool writer_restore(struct device *device, const json_t *state, struct error *error);
void writer_describe(struct device *device, json_t *state);
bool writer_close(struct device *device, struct error *error);
