/* Host time. */
#pragma once

#include <stdint.h>
#include <time.h>

enum { NANOSECONDS_PER_SECOND = 1000000000 };

static inline uint64_t clock_nanoseconds(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * NANOSECONDS_PER_SECOND + (uint64_t)now.tv_nsec;
}

/* Nanoseconds on a clock that never steps. */
static inline uint64_t clock_now(void)
{
    return clock_nanoseconds(CLOCK_MONOTONIC);
}
