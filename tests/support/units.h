/* A fixture for unit record devices, consoles, terminals and tapes: a node's services, in a scratch folder. */
#pragma once

#include "devices/drivers.h"
#include "tests/support/fixtures.h"
#include "tests/support/rig.h"
#include "tests/support/test.h"

#define UNITS_TEST(name) cmocka_unit_test_setup_teardown(name, units_start, units_stop)

/* A test's state is its `struct device_services`. */
int units_start(void **state);
int units_stop(void **state);

/* `line` is a device statement. The second returns why it was refused, and fails the test if it was not. */
void units_open(struct rig *rig, void **state, const struct device_driver *driver, const char *line);
struct error units_refusal(const struct device_driver *driver, const char *line);
bool units_devinit(struct rig *rig, const char *operands, struct error *error);

/* Suspends the device, and resumes it as a new one. */
void units_resume(struct rig *rig, void **state, const struct device_driver *driver, const char *line);

/* Writes ASCII text as EBCDIC, and returns the status. */
uint8_t units_write_text(struct rig *rig, uint8_t code, const char *text);
/* Reads, and expects this text and a normal end. Trailing blanks do not count. */
void units_expect_text(struct rig *rig, uint8_t code, const char *text);

void put_file(const char *path, const void *bytes, size_t length);
void put_text(const char *path, const char *text);
void expect_file(const char *path, const char *text);

/* A blocking socket, connected to a loopback port. */
int connect_to(unsigned port);
void send_bytes(int socket, const void *bytes, size_t length);
/* Reads until these bytes have come. */
void await_bytes(int socket, const void *bytes, size_t length);
