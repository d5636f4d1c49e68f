/* Where a CPU meets the channels when it looks for interruptions. These run on the CPU's thread. */
#pragma once

#include "node/cpu/cpu.h"

enum io_offer {
    IO_NONE,
    IO_MASKED, /* one is pending, for a channel or subclass that this CPU has masked off */
    IO_TAKEN,
};

/* The PSW allows some I/O interruption. Takes the first that the finer masks allow too, and stores its status and
 * codes in low storage; the caller swaps PSWs. In BC mode the device address goes to `code` instead. */
enum io_offer io_take_interruption(struct cpu *cpu, uint16_t *code);

/* Whether channel reports have been queued since this last said so. The caller presents the machine check. */
bool io_take_channel_report_pending(struct cpu *cpu);
