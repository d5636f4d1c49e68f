/* What a device with queues in guest storage needs of its subchannel: access to that storage, and SIGNAL ADAPTER. */
#include "node/channel/css.h"
#include "node/channel/subchannel.h"

static bool may_access(const struct storage *storage, uint8_t key, uint64_t address, size_t length, bool store)
{
    if (!storage_holds(storage, address, length))
        return false;
    for (uint64_t at = address; at < address + length; at += FRAME_SIZE - at % FRAME_SIZE)
        if (!key_allows(*storage_key(storage, at), key, store))
            return false;
    return true;
}

static struct storage *storage_of(const struct device *device)
{
    return ((const struct subchannel *)device->subchannel)->program.storage;
}

bool subchannel_fetch(struct device *device, uint8_t key, uint64_t address, void *into, size_t length)
{
    const bool allowed = may_access(storage_of(device), key, address, length, false);
    if (allowed)
        storage_read(storage_of(device), address, into, length);
    return allowed;
}

bool subchannel_store(struct device *device, uint8_t key, uint64_t address, const void *from, size_t length)
{
    const bool allowed = may_access(storage_of(device), key, address, length, true);
    if (allowed)
        storage_write(storage_of(device), address, from, length);
    return allowed;
}

uint8_t css_signal_adapter(struct channels *channels, uint32_t id, enum queue_signal signal, uint32_t queue_mask)
{
    enum { CC_DONE, CC_NOT_ACTIVE, CC_NOT_OPERATIONAL = 3 };
    uint8_t cc = CC_NOT_OPERATIONAL;
    channels_lock(channels);
    struct subchannel *subchannel = subchannel_by_id(channels, id);
    struct device *device = subchannel && subchannel->path.enabled ? subchannel->device : NULL;
    if (device && device->ops->signal_adapter) {
        subchannel->signallers++;
        channels_unlock(channels);
        cc = device->ops->signal_adapter(device, signal, queue_mask) ? CC_DONE : CC_NOT_ACTIVE;
        channels_lock(channels);
        subchannel->signallers--;
        pthread_cond_broadcast(&channels->stopped);
        subchannel_offer_held_status(subchannel);
    }
    channels_unlock(channels);
    return cc;
}
