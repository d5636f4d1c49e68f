/* Channel monitoring. A device counts as connected for the whole of its program, so the other times stay zero. */
#include "base/clock.h"
#include "node/channel/css.h"
#include "node/channel/subchannel.h"

enum { MONITOR_KEY_SHIFT = 28, MONITOR_RESERVED = 0x0FFFFFFC, MONITOR_UPDATE = 2, MONITOR_TIME = 1 };
enum { BLOCK_SIZE = 32, NANOSECONDS_PER_UNIT = 128000 };

bool css_set_monitor(struct channels *channels, uint32_t controls, uint64_t origin)
{
    if ((controls & MONITOR_RESERVED) || ((controls & MONITOR_UPDATE) && origin % BLOCK_SIZE))
        return false;
    channels_lock(channels);
    channels->monitor = (struct channel_monitor){.updates_blocks = controls & MONITOR_UPDATE,
                                                 .times_connections = controls & MONITOR_TIME,
                                                 .key = controls >> MONITOR_KEY_SHIFT,
                                                 .origin = origin};
    channels_unlock(channels);
    return true;
}

static bool is_measured(const struct subchannel *subchannel)
{
    return subchannel->path.measured && subchannel->channels->monitor.updates_blocks;
}

static bool is_timed(const struct subchannel *subchannel)
{
    return subchannel->path.timed && subchannel->channels->monitor.times_connections;
}

void measurement_begin(struct subchannel *subchannel)
{
    subchannel->started_at = is_measured(subchannel) || is_timed(subchannel) ? clock_now() : 0;
}

static void add16(uint8_t *field, uint16_t amount)
{
    store_be16(field, load_be16(field) + amount);
}

static void add32(uint8_t *field, uint32_t amount)
{
    store_be32(field, load_be32(field) + amount);
}

/* A block starts with the count of starts and resumes, the count of samples and the connect time. The counts are
 * halfwords, or words in the extended format. */
static void update_block(struct subchannel *subchannel, uint32_t connect_time)
{
    struct path_management *path = &subchannel->path;
    const struct channel_monitor *monitor = &subchannel->channels->monitor;
    struct storage *storage = subchannel->channels->storage;
    const uint64_t address =
        path->extended_block ? path->block_address : monitor->origin + (uint64_t)path->block_index * BLOCK_SIZE;
    if (!storage_holds(storage, address, BLOCK_SIZE) ||
        !key_allows(*storage_key(storage, address), monitor->key, true)) {
        path->measured = false;
        return;
    }
    uint8_t block[12];
    storage_read(storage, address, block, sizeof block);
    if (path->extended_block) {
        add32(block, 1);
        add32(block + 4, 1);
        add32(block + 8, connect_time);
    } else {
        add16(block, 1);
        add16(block + 2, 1);
        add32(block + 4, connect_time);
    }
    storage_write(storage, address, block, sizeof block);
}

void measurement_end(struct subchannel *subchannel)
{
    if (!subchannel->started_at)
        return;
    /* Counting the clock's ticks, not rounding the interval, keeps the sum of many short programs right. */
    const uint32_t time =
        (uint32_t)(clock_now() / NANOSECONDS_PER_UNIT - subchannel->started_at / NANOSECONDS_PER_UNIT);
    if (is_timed(subchannel))
        subchannel->status.connect_time = time;
    if (is_measured(subchannel))
        update_block(subchannel, time);
}
