/* The program status word, held in the z/Architecture layout whatever the architecture. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Bit `n` of a doubleword, counted from the left as the architecture does. */
#define BIT(n) (UINT64_C(1) << (63 - (n)))

#define PSW_PER BIT(1)
#define PSW_DAT BIT(5)
#define PSW_IO BIT(6)
#define PSW_EXTERNAL BIT(7)
#define PSW_SHORT_FORM BIT(12) /* S/370: EC mode. One in ESA/390, zero in z/Architecture. */
#define PSW_MACHINE_CHECK BIT(13)
#define PSW_WAIT BIT(14)
#define PSW_PROBLEM BIT(15)
#define PSW_FIXED_OVERFLOW BIT(20)
#define PSW_DECIMAL_OVERFLOW BIT(21)
#define PSW_EXPONENT_UNDERFLOW BIT(22)
#define PSW_SIGNIFICANCE BIT(23)
#define PSW_EXTENDED_ADDRESSING BIT(31)
#define PSW_BASIC_ADDRESSING BIT(32)

enum {
    PSW_SYSTEM_MASK_SHIFT = 56,
    PSW_KEY_SHIFT = 52,
    PSW_SPACE_SHIFT = 46,
    PSW_CC_SHIFT = 44,
    PSW_PROGRAM_MASK_SHIFT = 40
};

enum translation_mode { MODE_PRIMARY, MODE_ACCESS_REGISTER, MODE_SECONDARY, MODE_HOME };

struct psw {
    /* The condition code is kept apart, in the CPU. In BC mode bits 0 to 7 are the channel and external masks. */
    uint64_t mask;
    /* Current between blocks and in an ENDS_BLOCK instruction, where it names the next instruction. */
    uint64_t address;
};

struct cpu;

/* 8 or 16 bytes. */
uint32_t psw_size(const struct cpu *cpu);

/* The PSW in the architecture's own layout. BC mode gets zeros for its interruption and length codes. */
void psw_store(const struct cpu *cpu, uint8_t *image);

/* Loads any bits at all: an invalid PSW causes its exception when the CPU next runs. */
void psw_load(struct cpu *cpu, const uint8_t *image);

/* As psw_load, from the 8-byte form that LPSW and IPL use in every architecture. */
void psw_load_short(struct cpu *cpu, const uint8_t *image);

bool psw_is_valid(const struct cpu *cpu);

/* Call after any direct change to psw.mask. */
void psw_changed(struct cpu *cpu);

/* 24, 31 or 64. */
void psw_set_addressing(struct cpu *cpu, uint32_t bits);

/* Replaces `width` bits of the mask, and calls psw_changed. */
void psw_set_field(struct cpu *cpu, uint32_t shift, uint32_t width, uint64_t value);
