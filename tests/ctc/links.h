/* Opens adapters and lines on rigs, and plays their peers on loopback sockets. */
#pragma once

#include "devices/link/link.h"
#include "tests/support/fixtures.h"
#include "tests/support/rig.h"
#include "tests/support/test.h"

enum { WRITE = 0x01, READ = 0x02, NOP = 0x03, SET_EXTENDED = 0xC3 };
enum { ENDED = 0x0C, CHECKED = 0x0E };

/* cmocka's group set-up and tear-down. They also make a scratch folder the current one. */
int links_start(void **state);
int links_stop(void **state);

/* The text is "DEVICE TYPE OPERANDS". `open_link` fails the test if it is refused; `refusal` if it is not. */
void open_link(void **state, struct rig *rig, const char *format, ...) __attribute__((format(printf, 3, 4)));
const char *refusal(const char *text, struct error *error);

/* Waits until a field of the link's description holds some text. */
void await_link(struct rig *rig, const char *field, const char *text);
int64_t link_counter(struct rig *rig, const char *field);
void await_counter(struct rig *rig, const char *field, int64_t least);

/* Blocking sockets, which give up after a minute. A `source` of 0 is any port. */
int peer_listen(uint16_t port);
int peer_accept(int listener);
int peer_connect(uint16_t port, uint16_t source);
void peer_send(int socket, const void *bytes, size_t length);
void peer_receive(int socket, void *bytes, size_t length);
void peer_await_close(int socket);

/* Hexadecimal, with any blanks. */
size_t from_hex(const char *text, uint8_t *bytes);
void peer_send_hex(int socket, const char *text);
void peer_expect_hex(int socket, const char *text);

/* A UDP packet with a sound header, whose payload depends on its length. */
void make_ip_packet(uint8_t *packet, size_t length, uint32_t source, uint32_t destination);
