#include "node/cpu/timers.h"

#include "base/clock.h"
#include "node/cpu/access.h"
#include "node/cpu/complex_state.h"

enum { LOW_INTERVAL_TIMER = 0x50 };

/* Bit 51 of the TOD clock is a microsecond; bit 23 of the interval timer is 1/300 second. */
#define TOD_PER_SECOND UINT64_C(4096000000)
#define INTERVAL_TICKS_PER_SECOND UINT64_C(76800)
#define SECONDS_FROM_1900_TO_1970 INT64_C(2208988800)

static uint64_t scale(uint64_t value, uint64_t numerator, uint64_t denominator)
{
    return value / denominator * numerator + value % denominator * numerator / denominator;
}

static uint64_t tod_units(uint64_t nanoseconds)
{
    return scale(nanoseconds, 512, 125);
}

static uint64_t interval_ticks(uint64_t nanoseconds)
{
    return scale(nanoseconds, INTERVAL_TICKS_PER_SECOND, NANOSECONDS_PER_SECOND);
}

static uint64_t tod_at(const struct complex *complex, uint64_t elapsed)
{
    const uint64_t physical = elapsed + complex->tod_offset;
    return physical + steering_offset(&complex->steering, physical);
}

uint64_t tod_physical(const struct complex *complex)
{
    return tod_units(clock_now()) + complex->tod_offset;
}

uint64_t complex_tod(struct complex *complex)
{
    return tod_at(complex, tod_units(clock_now()));
}

uint64_t tod_offset_from_host(struct complex *complex)
{
    const uint64_t host = tod_units(clock_nanoseconds(CLOCK_REALTIME)) + SECONDS_FROM_1900_TO_1970 * TOD_PER_SECOND;
    const int64_t offset = (int64_t)(complex_tod(complex) - host), second = (int64_t)TOD_PER_SECOND;
    return (uint64_t)(offset / second + offset % second / (second / 2)) * TOD_PER_SECOND;
}

uint64_t tod_read_unique(const struct cpu *cpu)
{
    struct complex *complex = cpu->complex;
    const uint64_t now = complex_tod(complex);
    uint64_t last = complex->last_tod, next;
    do
        next = (int64_t)(now - last) > 0 ? now : last + 1;
    while (!atomic_compare_exchange_weak(&complex->last_tod, &last, next));
    return next + cpu->timers.epoch;
}

void tod_set(struct complex *complex, uint64_t value)
{
    steering_set(&complex->steering.old, 0, 0, 0, 0);
    steering_set(&complex->steering.current, 0, 0, 0, 0);
    complex->tod_offset = value - tod_units(clock_now());
    complex->last_tod = value - 1;
    complex_signal(complex, SIGNAL_STATE);
}

void complex_set_tod_offset(struct complex *complex, int64_t seconds)
{
    tod_set(complex, tod_units(clock_nanoseconds(CLOCK_REALTIME)) +
                         (uint64_t)(seconds + SECONDS_FROM_1900_TO_1970) * TOD_PER_SECOND);
}

uint64_t cpu_timer_read(struct cpu *cpu)
{
    return cpu->timers.cpu_timer - (cpu->stopped ? 0 : tod_units(clock_now()));
}

void cpu_timer_set(struct cpu *cpu, uint64_t value)
{
    cpu->timers.cpu_timer = value + (cpu->stopped ? 0 : tod_units(clock_now()));
    if ((int64_t)value < 0)
        cpu->signals |= SIGNAL_CPU_TIMER;
    else
        cpu_clear_signals(cpu, SIGNAL_CPU_TIMER);
}

void timers_start(struct cpu *cpu, uint64_t cpu_timer)
{
    cpu_timer_set(cpu, cpu_timer);
    cpu->timers.interval_updated = interval_ticks(clock_now());
    timers_poll(cpu);
}

static void update_interval_timer(struct cpu *cpu, uint64_t now)
{
    const uint64_t ticks = interval_ticks(now) - cpu->timers.interval_updated;
    if (!ticks)
        return;
    cpu->timers.interval_updated += ticks;
    uint8_t *timer = low_storage_to_change(cpu, LOW_INTERVAL_TIMER, 4);
    const uint32_t before = load_be32(timer);
    store_be32(timer, before - (uint32_t)ticks);
    /* Only the step from zero to minus one interrupts. */
    if (ticks > before)
        cpu->signals |= SIGNAL_INTERVAL_TIMER;
    if (has_facility(cpu, FACILITY_ECPS_VM))
        ecps_advance_timer(cpu, ticks);
}

void timers_poll(struct cpu *cpu)
{
    const uint64_t now = clock_now(), elapsed = tod_units(now);
    const uint32_t due =
        (tod_at(cpu->complex, elapsed) + cpu->timers.epoch > cpu->timers.comparator ? SIGNAL_CLOCK_COMPARATOR : 0) |
        ((int64_t)(cpu->timers.cpu_timer - elapsed) < 0 ? SIGNAL_CPU_TIMER : 0);
    cpu_clear_signals(cpu, (SIGNAL_CLOCK_COMPARATOR | SIGNAL_CPU_TIMER) & ~due);
    if (due & ~cpu->signals)
        cpu->signals |= due;
    if (cpu->architecture == ARCH_S370 && !cpu->timers.interval_stopped)
        update_interval_timer(cpu, now);
}

uint64_t timers_deadline(struct cpu *cpu)
{
    if (!(cpu->heeded & (SIGNAL_CLOCK_COMPARATOR | SIGNAL_CPU_TIMER | SIGNAL_INTERVAL_TIMER)))
        return UINT64_MAX;
    timers_poll(cpu);
    const uint64_t now = clock_now(), elapsed = tod_units(now), tod = tod_at(cpu->complex, elapsed);
    uint64_t wait = 3600 * TOD_PER_SECOND;
    if (cpu->heeded & SIGNAL_CLOCK_COMPARATOR)
        wait = min_size(wait, cpu->timers.comparator > tod ? cpu->timers.comparator - tod : 0);
    if (cpu->heeded & SIGNAL_CPU_TIMER)
        wait = min_size(wait, (int64_t)(cpu->timers.cpu_timer - elapsed) > 0 ? cpu->timers.cpu_timer - elapsed : 0);
    if (cpu->heeded & SIGNAL_INTERVAL_TIMER) {
        const uint64_t ticks = load_be32(low_storage(cpu, LOW_INTERVAL_TIMER)) + UINT64_C(1);
        wait = min_size(wait, scale(ticks, TOD_PER_SECOND, INTERVAL_TICKS_PER_SECOND));
    }
    return now + scale(wait, 125, 512) + 1;
}
