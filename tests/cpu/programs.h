/* Random programs for comparing the translator with the portable executor. */
#pragma once

#include "node/cpu/cpu.h"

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
