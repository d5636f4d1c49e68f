/* The translator: hot guest code becomes host code. It is a layer over the portable executor, which runs whatever
 * translated code declines to: a TLB miss, an exception, an instruction that ends a block. See docs/translator.md. */
#pragma once

#include "base/error.h"
#include "node/cpu/code.h"

/* One CPU's translations. `eager` translates all code when it is first reached, for tests. */
struct jit *jit_create(bool eager, bool perf_map, struct error *error);
void jit_destroy(struct jit *jit);

/* Runs from psw.address, whose block is in the code TLB, until the CPU should look around again. */
void jit_run(struct cpu *cpu, struct code_tlb_entry *entry);

/* These two run under the complex's code lock; the first on any thread. */
void jit_forget(struct cpu *cpu, struct block *block, uint32_t slot);
void jit_flush(struct jit *jit);
