/* Interruptions: storing their codes and swapping PSWs. */
#pragma once

#include "node/cpu/cpu.h"
#include "node/cpu/exceptions.h"

enum interruption {
    INTERRUPTION_RESTART,
    INTERRUPTION_EXTERNAL,
    INTERRUPTION_SUPERVISOR_CALL,
    INTERRUPTION_PROGRAM,
    INTERRUPTION_MACHINE_CHECK,
    INTERRUPTION_IO,
};

/* Swaps PSWs. `code` and `length`, in bytes, go where this class and mode keep them. */
void interrupt(struct cpu *cpu, enum interruption class, uint16_t code, uint32_t length);

/* Takes the most urgent of the interruptions that `signals` announces; false if none is really there. */
bool take_interruption(struct cpu *cpu, uint32_t signals);

/* For an instruction that has set the PSW, which becomes the old PSW as it is. */
_Noreturn void program_exception_after(struct cpu *cpu, enum exception code);

void interrupt_for_invalid_psw(struct cpu *cpu);

/* Stops the CPU and tells the operator; `cause` is null for a disabled wait. */
void cpu_halt(struct cpu *cpu, const char *cause);
