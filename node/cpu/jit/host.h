/* What each host's emitter provides. x86/ is the only one. */
#pragma once

#include "node/cpu/jit/ir.h"

/* Why translated code returned. Either way psw.address is current. */
enum departure { ARRIVED, MISSED };

/* Host code being written to `bytes`, which will run at `origin`. */
struct host_code {
    uint8_t *bytes;
    size_t length, room;
    const uint8_t *origin;
};

/* The ways in and out, which all regions share. */
struct gates {
    enum departure (*enter)(struct cpu *cpu, const void *code);
    const uint8_t *arrived; /* stands in every entry that has no translation */
    const uint8_t *missed;
    const uint8_t *plain_return; /* for the emitter's own subroutines */
};

extern const uint32_t host_cache_registers;

/* Whether the host's flags are the same after an operation as before it. */
bool host_keeps_flags(const struct region *region, const struct op *op);

struct gates host_emit_gates(struct host_code *code);

/* Sets `entries[i]` for each operation that is an entry. False if the code did not fit. */
bool host_emit_region(const struct region *region, const struct gates *gates, struct host_code *code,
                      const void **entries);
