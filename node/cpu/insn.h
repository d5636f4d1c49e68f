/* A decoded instruction. Which fields a format fills is in table.h. */
#pragma once

#include <stdint.h>

struct cpu;
struct insn;

/* Runs the instruction and goes on to the next. `budget` counts down to the next look for interruptions. */
typedef void insn_handler(struct cpu *cpu, const struct insn *insn, int32_t budget);

struct insn {
    /* Any thread may reset this to the decoder; only the owning CPU writes the rest. */
    _Alignas(16) insn_handler *_Atomic run;
    union {
        uint8_t r1, m1, l1;
    };
    union {
        uint8_t r2, x2, b1, i8;
    };
    union {
        uint8_t r3, m3, l2;
    };
    union {
        uint8_t b2, m4;
    };
    union {
        int32_t d2, i2;
        struct {
            uint16_t d1, d2;
        } ss;
        struct {
            int16_t i16;
            uint16_t d2;
        } sil;
        struct {
            uint8_t i3, i4, i5;
        } rotate;
    };
};

/* A block is the decoded form of one frame of storage: a slot for each halfword, filled when first run. */
enum { BLOCK_SIZE = 2048, BLOCK_SLOTS = BLOCK_SIZE / 2 };
