/* What stands in for the translator on a host that has none. Only jit_create is ever reached. */
#include "node/cpu/executor.h"
#include "node/cpu/jit/jit.h"

struct jit *jit_create(bool eager, bool perf_map, struct error *error)
{
    (void)eager, (void)perf_map;
    error_set(error, "there is a translator only for x86-64 hosts");
    return NULL;
}

void jit_destroy(struct jit *jit)
{
    (void)jit;
}

void jit_run(struct cpu *cpu, struct code_tlb_entry *entry)
{
    run_to_branch(cpu, entry->block);
}

void jit_forget(struct cpu *cpu, struct block *block, uint32_t slot)
{
    (void)cpu, (void)block, (void)slot;
}

void jit_flush(struct jit *jit)
{
    (void)jit;
}
