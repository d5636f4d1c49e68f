/* Channels with storage and a few devices that do as a test tells them. */
#pragma once

#include "node/channel/css.h"
#include "node/channel/program.h"
#include "node/channel/s370.h"
#include "tests/support/test.h"

enum { STORAGE_SIZE = 1 << 20, PROGRAM = 0x1000, DATA = 0x8000, RECORD_MOST = 0x4000 };

/* What a puppet does is chosen by the command code. */
enum puppet_command {
    WRITE = 0x01,
    READ = 0x02,
    NOP = 0x03,
    TIC = 0x08,
    READ_BACKWARD = 0x0C,
    REJECTED = 0x13,
    SLOW = 0x23,      /* waits for puppet_release */
    THREADED = 0x33,  /* wants a thread */
    SEARCH = 0x31,    /* gives status modifier once it has been issued `searches` times */
    HALF_DONE = 0x43, /* gives channel end alone */
    FORESEE = 0x53,
};

struct puppet {
    struct device device;
    uint8_t record[RECORD_MOST];
    size_t length; /* of the record that it reads; or how much it takes, and then took */
    unsigned searches;
    _Atomic bool released, slow_finish;
    _Atomic unsigned commands, finishes, halts, resets;
    uint8_t forecast[8];
    size_t forecast_count;
};

/* The puppets are disks 0190 and 0191, console 019F and reader 000C, on subchannels 0 to 3. */
enum { DISK, OTHER_DISK, CONSOLE, READER, PUPPETS };

struct bench {
    struct storage *storage;
    struct workers *workers;
    struct channels *channels;
    struct puppet puppets[PUPPETS];
    uint32_t next_ccw;
    bool format1;
    _Atomic unsigned announcements, reports;
};

/* cmocka's set-up and tear-down. The channel subsystem starts with every subchannel enabled. */
int bench_s370(void **state);
int bench_css(void **state);
int bench_end(void **state);

#define BENCH_TEST(name)                          \
    static void name##_body(struct bench *bench); \
    static void name(void **state)                \
    {                                             \
        name##_body(*state);                      \
    }                                             \
    static void name##_body(struct bench *bench)

struct callback bench_counter(_Atomic unsigned *counter);

/* Appends to the program at PROGRAM. */
void ccw(struct bench *bench, uint8_t code, uint32_t address, uint8_t flags, uint16_t count);
void puppet_release(struct puppet *puppet);
/* Fails the test after a minute. */
void await_pending(struct bench *bench, uint32_t set);

enum { FIRST_ID = 0x10000 };
enum { ORB_SUSPEND = 0x08000000, ORB_FORMAT1 = 0x00800000, ORB_PATHS = 0xFF00 };

struct scsw {
    uint16_t flags, control;
    uint32_t ccw_address;
    uint16_t status, count;
};

/* Starts the program, and makes the next `ccw` begin a new one. */
uint8_t start(struct bench *bench, uint32_t id, uint32_t orb_bits);
struct scsw test(struct bench *bench, uint32_t id, uint8_t expected_cc);
/* Sets bits in a byte of the subchannel-information block. */
void modify(struct bench *bench, uint32_t id, size_t offset, uint8_t bits);
