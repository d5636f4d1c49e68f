/* Pending status, and the queues of interruption requests. */
#include "node/channel/interruption.h"

#include "node/channel/subchannel.h"

static uint32_t class_bit(size_t class)
{
    return UINT32_C(0x80000000) >> class;
}

uint32_t channels_pending_classes(const struct channels *channels, uint32_t set)
{
    return set < CHANNEL_SUBSYSTEMS ? channels->sets[set].pending_classes : 0;
}

static struct subchannel_set *queuing_set(const struct subchannel *subchannel)
{
    return &subchannel->channels->sets[subchannel->channels->s370 ? subchannel->subsystem : 0];
}

void subchannel_post(struct subchannel *subchannel, uint16_t control)
{
    struct channels *channels = subchannel->channels;
    subchannel->status.control |= control | STATUS_PENDING;
    if (subchannel->queue || subchannel->lent || subchannel == channels->loading)
        return;
    struct subchannel_set *set = queuing_set(subchannel);
    const size_t class =
        channels->s370 ? min_size(channel_of(subchannel->number), INTERRUPTION_CLASSES - 1) : subchannel->path.subclass;
    subchannel->queue = &set->queues[class];
    TAILQ_INSERT_TAIL(subchannel->queue, subchannel, link);
    set->pending_classes |= class_bit(class);
    channels->announce_pending = true;
}

void subchannel_withdraw_request(struct subchannel *subchannel)
{
    struct subchannel_queue *queue = subchannel->queue;
    if (!queue)
        return;
    struct subchannel_set *set = queuing_set(subchannel);
    TAILQ_REMOVE(queue, subchannel, link);
    subchannel->queue = NULL;
    if (TAILQ_EMPTY(queue))
        set->pending_classes &= ~class_bit(queue - set->queues);
}

struct subchannel *subchannel_take_request(struct subchannel_set *set, uint32_t mask)
{
    const uint32_t classes = set->pending_classes & mask;
    if (!classes)
        return NULL;
    struct subchannel *subchannel = TAILQ_FIRST(&set->queues[__builtin_clz(classes)]);
    subchannel_withdraw_request(subchannel);
    return subchannel;
}

void subchannel_offer_held_status(struct subchannel *subchannel)
{
    struct subchannel_status *status = &subchannel->status;
    if (!subchannel->held_status || subchannel_is_busy(subchannel) || (status->control & STATUS_PENDING))
        return;
    const uint8_t unit = subchannel->held_status & ~subchannel->device->moot_status;
    subchannel->held_status = 0;
    if (!unit)
        return;
    uint16_t control = STATUS_ALERT;
    if (status->control & SUSPENDED) {
        status->flags |= FLAG_DEFERRED_CC1;
    } else {
        *status = (struct subchannel_status){0};
        if (subchannel->device_working && (unit & UNIT_DEVICE_END)) {
            subchannel->device_working = false;
            control = STATUS_SECONDARY | (unit == UNIT_DEVICE_END ? 0 : STATUS_ALERT);
        }
    }
    status->unit = unit;
    subchannel->path.last_path = ONLY_PATH;
    subchannel_post(subchannel, control);
}

void subchannel_clear_status(struct subchannel *subchannel)
{
    struct subchannel_status *status = &subchannel->status;
    subchannel_withdraw_request(subchannel);
    if ((status->control & STATUS_BITS) == (STATUS_INTERMEDIATE | STATUS_PENDING))
        status->control &= ~STATUS_BITS;
    else
        status->control = subchannel->device_working ? DEVICE_ACTIVE : 0;
    status->flags &= ~(FLAG_ZERO_CC | FLAG_DEFERRED_CC1 | FLAG_EXTENDED_CONTROL);
    status->channel &= ~CHANNEL_PROGRAM_INTERRUPTION;
    status->sense_length = 0;
    subchannel_offer_held_status(subchannel);
}
