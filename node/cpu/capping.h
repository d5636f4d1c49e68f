/* CAPPING: a limit on the instructions that the general CPUs run in a second, all together. */
#pragma once

#include "node/cpu/cpu.h"

struct capping {
    _Atomic uint32_t mips;       /* or 0 */
    _Atomic uint64_t paid_until; /* by clock_now: when the instructions run so far have been earned */
};

/* Between blocks, while there is a limit: sleeps if the CPUs are ahead of it. */
void capping_charge(struct cpu *cpu, uint64_t instructions);
