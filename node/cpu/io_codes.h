/* What I/O interruptions and the I/O instructions share. */
#pragma once

#include "node/channel/css.h"
#include "node/channel/s370.h"
#include "node/cpu/cpu.h"

void io_store_csw(struct cpu *cpu, const struct s370_order *order);
void io_store_interruption_code(struct cpu *cpu, const struct css_interruption *interruption);

/* Sets the condition code of an instruction that starts I/O. No real device ends within the next few instructions,
 * and a program that starts one while enabled may count on that. It gets a slice at least, or until its PSW changes. */
static inline void io_note_start(struct cpu *cpu, uint8_t cc)
{
    cpu->cc = cc;
    if (cc == 0 && (cpu->heeded & SIGNAL_IO)) {
        cpu->heeded &= ~(uint32_t)SIGNAL_IO;
        cpu->io_grace = 2;
    }
}

static inline uint32_t io_enabled_subclasses(const struct cpu *cpu)
{
    return (uint32_t)cpu->cr[6] & 0xFF000000;
}
