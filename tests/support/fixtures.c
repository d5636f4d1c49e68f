#include "tests/support/fixtures.h"

#include <ftw.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/support/test.h"

enum { PATIENCE_SECONDS = 60 };

int scratch_enter(struct scratch *scratch)
{
    *scratch = (struct scratch){"/tmp/hercplex-test.XXXXXX"};
    return mkdtemp(scratch->path) ? chdir(scratch->path) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

int scratch_remove(const struct scratch *scratch)
{
    return nftw(scratch->path, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

struct sockaddr_in loopback(uint16_t port)
{
    return (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

int be_patient(int socket)
{
    const struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    assert_int_equal(setsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience), 0);
    return socket;
}

int bound_socket(uint16_t port, bool shared)
{
    const int made = be_patient(socket(AF_INET, SOCK_STREAM, 0)), on = shared;
    const struct sockaddr_in address = loopback(port);
    setsockopt(made, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    if (bind(made, (const struct sockaddr *)&address, sizeof address) == 0)
        return made;
    close(made);
    return -1;
}

/* These lie below the ports that the kernel hands out, and none is given twice. */
uint16_t free_port(void)
{
    enum { FIRST = 10000, PAIRS = 5000 };
    static uint32_t pair;
    for (pair = pair ? pair : randombytes_uniform(PAIRS);;) {
        const uint16_t port = FIRST + 2 * (++pair % PAIRS);
        const int first = bound_socket(port, false), second = bound_socket(port + 1, false);
        close(first);
        close(second);
        if (first >= 0 && second >= 0)
            return port;
    }
}

struct device_statement statement_of(const char *text, struct words *words)
{
    struct error error;
    assert_true(words_split(text, words, &error));
    return (struct device_statement){.number = (uint16_t)strtoul(words->items[0], NULL, 16),
                                     .type = words->items[1],
                                     .count = words->count - 2,
                                     .operands = (const char *const *)words->items + 2};
}
