/* Machine checks. The host's hardware reports none to us, so all but channel reports come from the operator. */
#pragma once

#include "node/cpu/cpu.h"

/* SIGNAL_DAMAGE if the CPU is enabled for a condition that is pending, or else 0. */
uint32_t enabled_damage_signal(const struct cpu *cpu);

/* Presents every such condition in one interruption. */
bool take_damage(struct cpu *cpu);

/* `conditions` are bits of the interruption code. */
void interrupt_machine_check(struct cpu *cpu, uint64_t conditions);
