/* An authenticated, encrypted byte stream between two holders of one key. It does no I/O itself, and calls on one
 * stream come from one thread at a time. docs/shared-protocol.md gives the bytes. */
#pragma once

#include <event2/buffer.h>

#include "base/bytes.h"
#include "base/error.h"

enum { SECURE_KEY_SIZE = 32, SECURE_KEY_TEXT_SIZE = 96, SECURE_MAGIC_SIZE = 4 };

struct secure_key {
    uint8_t bytes[SECURE_KEY_SIZE];
};

/* The content of a new key file: one line, with its newline. */
void secure_key_generate(char text[SECURE_KEY_TEXT_SIZE]);
/* Writes a new key file that only its owner can read. An existing file is never replaced. */
bool secure_key_create(const char *path, struct error *error);
bool secure_key_load(const char *path, struct secure_key *key, struct error *error);

enum secure_role { SECURE_CALLER, SECURE_LISTENER };

struct secure;

/* Whether the first SECURE_MAGIC_SIZE bytes from a peer open a key exchange. */
bool secure_is_greeting(const uint8_t *first);

/* Begins the exchange, and appends what is to be sent to `wire_out`. */
struct secure *secure_start(const struct secure_key *key, enum secure_role role, struct evbuffer *wire_out);
void secure_free(struct secure *secure);

/* Consumes whole records from `wire_in`, appending their content to `plain` and any answer to `wire_out`.
 * After a failure the connection must be closed. */
bool secure_receive(struct secure *secure, struct evbuffer *wire_in, struct evbuffer *plain, struct evbuffer *wire_out,
                    struct error *error);

/* The peer has proved that it holds the key. */
bool secure_established(const struct secure *secure);

/* Encrypts all of `plain` into `wire_out`. Until the stream is established it leaves `plain` as it is. */
void secure_send(struct secure *secure, struct evbuffer *plain, struct evbuffer *wire_out);
