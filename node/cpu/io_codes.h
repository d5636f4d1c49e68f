/* Puts what the channels report into a CPU's low storage, for interruptions and for the I/O instructions. */
#pragma once

#include "node/channel/css.h"
#include "node/channel/s370.h"
#include "node/cpu/cpu.h"

void io_store_csw(struct cpu *cpu, const struct s370_order *order);
void io_store_interruption_code(struct cpu *cpu, const struct css_interruption *interruption);

static inline uint32_t io_enabled_subclasses(const struct cpu *cpu)
{
    return (uint32_t)cpu->cr[6] & 0xFF000000;
}
