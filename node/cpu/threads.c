/* How CPU threads sleep, wake, pause and wait for one another. */
#include <sched.h>

#include "base/clock.h"
#include "node/cpu/complex_state.h"
#include "node/cpu/executor.h"

/* Without optimisation each instruction of a slice takes a stack frame. */
enum { CPU_STACK_SIZE = 16 << 20, SPINS_BEFORE_YIELD = 2000 };

static _Thread_local struct cpu *own_cpu;

void cpu_signal(struct cpu *cpu, uint32_t signals)
{
    atomic_fetch_or(&cpu->signals, signals);
    if (cpu->executing)
        return;
    pthread_mutex_lock(&cpu->complex->lock);
    const bool awaited = cpu->awaited & signals;
    pthread_mutex_unlock(&cpu->complex->lock);
    if (awaited)
        pthread_cond_signal(&cpu->wakeup);
}

void complex_signal(struct complex *complex, uint32_t signals)
{
    FOR_EACH_CPU (cpu, complex)
        cpu_signal(cpu, signals);
}

static void heed_purge(struct cpu *cpu)
{
    if (cpu->signals & SIGNAL_PURGE) {
        cpu_clear_signals(cpu, SIGNAL_PURGE);
        tlb_purge(cpu);
        if (cpu->guest)
            tlb_purge(cpu->guest);
    }
}

static void park(struct cpu *cpu)
{
    cpu->executing = false;
    if (cpu->complex->paused)
        pthread_cond_signal(&cpu->complex->parked);
}

/* Releases the complex's lock. */
static void unpark(struct cpu *cpu)
{
    struct complex *complex = cpu->complex;
    while (complex->paused && !complex->ending)
        pthread_cond_wait(&cpu->wakeup, &complex->lock);
    const bool ending = complex->ending;
    cpu->executing = !ending;
    cpu_clear_signals(cpu, SIGNAL_PAUSE);
    pthread_mutex_unlock(&complex->lock);
    if (ending)
        pthread_exit(NULL);
    heed_purge(cpu);
}

void cpu_give_way(struct cpu *cpu)
{
    pthread_mutex_lock(&cpu->complex->lock);
    park(cpu);
    pthread_mutex_unlock(&cpu->complex->lock);
}

void cpu_take_over(struct cpu *cpu)
{
    pthread_mutex_lock(&cpu->complex->lock);
    unpark(cpu);
}

void cpu_sleep(struct cpu *cpu, uint32_t signals, uint64_t deadline)
{
    struct complex *complex = cpu->complex;
    const struct timespec until = {(time_t)(deadline / NANOSECONDS_PER_SECOND),
                                   (long)(deadline % NANOSECONDS_PER_SECOND)};
    pthread_mutex_lock(&complex->lock);
    park(cpu);
    cpu->awaited = signals;
    while (!(cpu->signals & signals) && !complex->ending) {
        if (deadline == UINT64_MAX)
            pthread_cond_wait(&cpu->wakeup, &complex->lock);
        else if (pthread_cond_clockwait(&cpu->wakeup, &complex->lock, CLOCK_MONOTONIC, &until) != 0)
            break;
    }
    cpu->awaited = 0;
    unpark(cpu);
}

void purge_other_tlbs(struct cpu *cpu)
{
    if (cpu->host)
        tlb_purge(cpu = cpu->host);
    FOR_EACH_CPU (other, cpu->complex)
        if (other != cpu)
            atomic_fetch_or(&other->signals, SIGNAL_PURGE);
    FOR_EACH_CPU (other, cpu->complex) {
        for (uint32_t spins = 0; other != cpu && other->executing && (other->signals & SIGNAL_PURGE); spins++) {
            heed_purge(cpu); /* the other may be waiting for us in the same way */
            if (spins > SPINS_BEFORE_YIELD)
                sched_yield();
        }
    }
}

static bool any_executing(struct complex *complex)
{
    for (uint32_t n = 0; n < CPUS_MOST; n++)
        if (complex->cpus[n] && complex->cpus[n]->executing)
            return true;
    return false;
}

static void signal_created(struct complex *complex, uint32_t signals)
{
    for (uint32_t n = 0; n < CPUS_MOST; n++)
        if (complex->cpus[n])
            atomic_fetch_or(&complex->cpus[n]->signals, signals);
}

void complex_pause(struct complex *complex)
{
    struct cpu *caller = own_cpu && own_cpu->executing ? own_cpu : NULL;
    if (caller)
        cpu_give_way(caller);
    pthread_mutex_lock(&complex->pause_lock);
    if (complex->pause_depth++)
        return;
    complex->pausing_cpu = caller;
    pthread_mutex_lock(&complex->lock);
    complex->paused = true;
    signal_created(complex, SIGNAL_PAUSE);
    while (any_executing(complex))
        pthread_cond_wait(&complex->parked, &complex->lock);
    pthread_mutex_unlock(&complex->lock);
}

void complex_resume(struct complex *complex)
{
    struct cpu *caller = NULL;
    if (--complex->pause_depth == 0) {
        caller = complex->pausing_cpu;
        pthread_mutex_lock(&complex->lock);
        complex->paused = false;
        signal_created(complex, SIGNAL_STATE);
        for (uint32_t n = 0; n < CPUS_MOST; n++)
            if (complex->cpus[n])
                pthread_cond_signal(&complex->cpus[n]->wakeup);
        pthread_mutex_unlock(&complex->lock);
    }
    pthread_mutex_unlock(&complex->pause_lock);
    if (caller)
        cpu_take_over(caller);
}

static void *cpu_thread(void *context)
{
    own_cpu = context;
    pthread_setname_np(pthread_self(), "cpu");
    cpu_take_over(own_cpu);
    executor_run(own_cpu);
}

bool cpu_start_thread(struct cpu *cpu)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, CPU_STACK_SIZE);
    const bool started = pthread_create(&cpu->thread, &attributes, cpu_thread, cpu) == 0;
    pthread_attr_destroy(&attributes);
    return started;
}
