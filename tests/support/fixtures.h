/* What fixtures for devices share: a scratch folder, loopback sockets and statements. */
#pragma once

#include <netinet/in.h>

#include "base/text.h"
#include "devices/driver.h"

struct scratch {
    char path[32];
};

/* Makes a folder and goes there. Both return 0 if they work, as cmocka's set-up and tear-down do. */
int scratch_enter(struct scratch *scratch);
int scratch_remove(const struct scratch *scratch);

struct sockaddr_in loopback(uint16_t port);
/* Makes a read give up after a long wait. Returns the socket. */
int be_patient(int socket);
/* -1 if the port is taken. */
int bound_socket(uint16_t port, bool shared);
/* The next one is free too. */
uint16_t free_port(void);

/* A device statement, which lives in `words`. */
struct device_statement statement_of(const char *text, struct words *words);
