/* Random programs for comparing the translator with the portable executor. */
#pragma once

#include "node/cpu/cpu.h"
#include "node/cpu/table.h"

/* A program's storage. Its code starts just before a page boundary, with data right behind it. */
enum {
    PROGRAM_STORAGE = 0x10000,
    PROGRAM_PAGES = 0x3000, /* from here up the program's key may store, but for one page */
    PROTECTED_PAGE = 0x9000,
    PROGRAM_KEY = 3,
};

struct program {
    uint8_t storage[PROGRAM_STORAGE];
    uint64_t gr[16], fpr[16];
    uint32_t fpc;
    uint64_t mask, address; /* of the PSW */
};

/* A loop of `rounds` rounds over general, decimal and floating-point instructions, with branches, calls, EXECUTE,
 * operands that fault, and stores into its own instructions. It ends with SUPERVISOR CALL. */
void generate_program(struct program *program, enum architecture architecture, uint64_t seed, uint32_t rounds);

uint64_t next_random(uint64_t *state);

/* Puts a row's opcode into six bytes, and leaves the rest. */
void put_opcode(const struct instruction *row, uint8_t *bytes);

/* A number from the environment. */
uint64_t test_setting(const char *name, uint64_t otherwise);
