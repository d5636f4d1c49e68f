/* The TOD clock, the clock comparator, the CPU timer and S/370's interval timer. No thread ticks: a running CPU reads
 * the host's clock now and then, and a waiting one sleeps until its next deadline. */
#pragma once

#include "node/cpu/cpu.h"

/* A value later than any that a CPU has read before. */
uint64_t tod_read_unique(const struct cpu *cpu);
/* How far the clock is ahead of the host's time of day, to the nearest second. */
uint64_t tod_offset_from_host(struct complex *complex);

/* The clock before steering. Setting the clock sets this, and ends any steering. */
uint64_t tod_physical(const struct complex *complex);
void tod_set(struct complex *complex, uint64_t value);

/* Raises or withdraws the timers' signals. */
void timers_poll(struct cpu *cpu);

/* When, by clock_now, the first timer that the CPU is enabled for runs out; UINT64_MAX for never. */
uint64_t timers_deadline(struct cpu *cpu);

/* The CPU has left the stopped state, in which its timers stand still. */
void timers_start(struct cpu *cpu, uint64_t cpu_timer);
