/* Which CPUs the guest may have, and how they lie: all in one container, since the host moves them about freely. */
#pragma once

#include "node/cpu/service.h"

struct topology {
    _Atomic bool vertical, changed;
};

/* A bit for each CPU that is online or may be brought online, from bit 0 on the right. */
uint64_t cpus_installed(const struct complex *complex);

/* The SCLP commands that configure and deconfigure a CPU. This pauses the complex. */
enum service_response reconfigure_cpu(struct cpu *cpu, uint32_t number, bool online);

/* Fills in block 15.1.2 of STORE SYSTEM INFORMATION, which is zero beforehand. */
void describe_topology(const struct complex *complex, uint8_t *block);
