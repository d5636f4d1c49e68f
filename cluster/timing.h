/* Time in seconds. */
#pragma once

#include <math.h>

#include "base/clock.h"

#define NEVER INFINITY

static inline double seconds_now(void)
{
    return (double)clock_now() / NANOSECONDS_PER_SECOND;
}

static inline double seconds_since_1970(void)
{
    return (double)clock_nanoseconds(CLOCK_REALTIME) / NANOSECONDS_PER_SECOND;
}

static inline struct timespec seconds_as_timespec(double seconds)
{
    const uint64_t nanoseconds = seconds > 0 ? (uint64_t)(seconds * NANOSECONDS_PER_SECOND) : 0;
    return (struct timespec){(time_t)(nanoseconds / NANOSECONDS_PER_SECOND),
                             (long)(nanoseconds % NANOSECONDS_PER_SECOND)};
}

static inline void sleep_seconds(double seconds)
{
    const struct timespec interval = seconds_as_timespec(seconds);
    nanosleep(&interval, NULL);
}

/* The timeout for a poll() that ends at `deadline`. */
static inline int milliseconds_until(double deadline)
{
    return isinf(deadline) ? -1 : (int)ceil(fmax(deadline - seconds_now(), 0) * 1000);
}
