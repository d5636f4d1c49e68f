/* Program-event recording. While it is enabled the CPU runs one instruction at a time, between per_begin and per_end.
 */
#pragma once

#include "node/cpu/cpu.h"

/* As in control register 9 and in the PER code. */
enum per_event {
    PER_BRANCH = 0x8000,
    PER_FETCH = 0x4000,
    PER_STORAGE_ALTERATION = 0x2000,
    PER_REGISTER_ALTERATION = 0x1000,
    PER_STORE_REAL = 0x0800,
    PER_NULLIFY = 0x0100,
};

static inline uint16_t per_events_chosen(const struct cpu *cpu)
{
    static const uint16_t offered[] = {[ARCH_S370] = 0xF000, [ARCH_ESA390] = 0xE800, [ARCH_Z] = 0xE900};
    return cpu->cr[9] >> 16 & offered[cpu->architecture];
}

void per_begin(struct cpu *cpu, uint64_t address, const uint8_t *bytes);

/* Takes the program interruption, if the instruction caused an event. */
void per_end(struct cpu *cpu);

void per_note_fetch(struct cpu *cpu, uint64_t address, const uint8_t *bytes);
void per_note_branch(struct cpu *cpu, uint64_t target);
void per_note_store(struct cpu *cpu, const struct address_space *space, uint64_t address, uint32_t length);
void per_note_store_real(struct cpu *cpu);
void per_note_registers(struct cpu *cpu, bool completed);

/* Stores the PER code and address of a program interruption, if there are events, and forgets them. */
bool per_store_events(struct cpu *cpu);
