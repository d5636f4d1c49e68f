/* TOD-clock steering: the TOD clock is the physical clock plus an offset that changes at a chosen rate. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

struct steering_episode {
    _Atomic uint64_t start, base; /* a time on the physical clock, and the offset then */
    _Atomic uint32_t fine, gross; /* their sum is the signed rate, in units of 2^-44 */
};

/* A new episode begins only while the complex is paused. */
struct steering {
    struct steering_episode old, current;
};

static inline uint64_t steering_offset(const struct steering *steering, uint64_t physical)
{
    enum { RATE_SHIFT = 44 };
    const struct steering_episode *episode = &steering->current;
    const int64_t rate = (int32_t)(episode->fine + episode->gross);
    if (!rate)
        return episode->base;
    const uint64_t size =
        (uint64_t)((unsigned __int128)(physical - episode->start) * (uint64_t)(rate < 0 ? -rate : rate) >> RATE_SHIFT);
    return episode->base + (rate < 0 ? -size : size);
}

static inline void steering_set(struct steering_episode *episode, uint64_t start, uint64_t base, uint32_t fine,
                                uint32_t gross)
{
    episode->start = start;
    episode->base = base;
    episode->fine = fine;
    episode->gross = gross;
}
