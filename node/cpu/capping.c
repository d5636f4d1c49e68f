#include "node/cpu/capping.h"

#include <unistd.h>

#include "base/clock.h"
#include "node/cpu/complex_state.h"
#include "node/cpu/timers.h"

/* Time spent waiting is saved up, but only enough to make good a late wake-up. */
enum { CREDIT_NANOSECONDS = 20000000, SHORTEST_SLEEP_NANOSECONDS = 1000000 };

void complex_set_cap(struct complex *complex, uint32_t mips)
{
    complex->capping.paid_until = clock_now();
    complex->capping.mips = mips;
}

uint32_t complex_cap(struct complex *complex)
{
    return complex->capping.mips;
}

void capping_charge(struct cpu *cpu, uint64_t instructions)
{
    struct capping *capping = &cpu->complex->capping;
    const uint32_t mips = capping->mips;
    if (!mips || cpu->complex->identity.engines[cpu->number])
        return;
    const uint64_t now = clock_now();
    uint64_t before = capping->paid_until, after;
    do
        after = (before + CREDIT_NANOSECONDS < now ? now - CREDIT_NANOSECONDS : before) + instructions * 1000 / mips;
    while (!atomic_compare_exchange_weak(&capping->paid_until, &before, after));
    if (after <= now + SHORTEST_SLEEP_NANOSECONDS)
        return;
    if (cpu->host) /* nothing may change under an interpreted guest, so it does not give way */
        usleep((useconds_t)((after - now) / 1000));
    else
        cpu_sleep(cpu, 0, after);
    if (!cpu->stopped)
        timers_poll(cpu);
}
