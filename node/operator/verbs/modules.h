#pragma once

#include "node/cpu/cpu.h"

/* An event of the complex, with the desk as its context. */
bool modules_run_instruction(void *context, struct cpu *cpu, const uint8_t *bytes);
