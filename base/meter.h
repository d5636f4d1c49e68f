/* A running total that also knows how much it grew in the last whole second. Zero is an empty meter. */
#pragma once

#include "base/clock.h"

struct meter {
    uint64_t total;
    uint64_t second, in_second, in_previous;
};

static inline uint64_t meter_second(void)
{
    return clock_nanoseconds(CLOCK_MONOTONIC_COARSE) / NANOSECONDS_PER_SECOND;
}

static inline uint64_t meter_rate_at(const struct meter *meter, uint64_t second)
{
    if (second == meter->second)
        return meter->in_previous;
    return second == meter->second + 1 ? meter->in_second : 0;
}

static inline uint64_t meter_rate(const struct meter *meter)
{
    return meter_rate_at(meter, meter_second());
}

static inline void meter_add(struct meter *meter, uint64_t amount)
{
    const uint64_t second = meter_second();
    if (second != meter->second)
        *meter = (struct meter){meter->total, second, 0, meter_rate_at(meter, second)};
    meter->total += amount;
    meter->in_second += amount;
}

/* Of timed events: how many, and their nanoseconds. */
struct timing {
    struct meter count, nanoseconds;
};

static inline void timing_add(struct timing *timing, uint64_t nanoseconds)
{
    meter_add(&timing->count, 1);
    meter_add(&timing->nanoseconds, nanoseconds);
}

/* The mean of the last whole second, or of all time if that second was idle. */
static inline uint64_t timing_microseconds(const struct timing *timing)
{
    const uint64_t recent = meter_rate(&timing->count);
    if (recent)
        return meter_rate(&timing->nanoseconds) / recent / 1000;
    return timing->count.total ? timing->nanoseconds.total / timing->count.total / 1000 : 0;
}
