#pragma once

#include "node/operator/desk.h"

/* Events of the complex, with the desk as their context. */
void traces_program_check(void *context, struct cpu *cpu, uint16_t code, uint64_t address, uint32_t length);
bool traces_before_instruction(void *context, struct cpu *cpu, const uint8_t *bytes);

/* Call with the complex paused, after a CPU has come online. */
void traces_apply(struct desk *desk);

/* An empty command: runs one more instruction if the CPU is being stepped. Hold the machine's lock. */
void traces_step(struct desk *desk);
