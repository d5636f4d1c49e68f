/* Channel 0 is a byte multiplexer and the others are block multiplexers. Every device has a subchannel to itself. */
#include "node/channel/s370.h"

#include "node/channel/subchannel.h"

enum { CC_ACCEPTED, CC_CSW_STORED, CC_BUSY, CC_NOT_OPERATIONAL };
enum { CAW_SUSPEND_CONTROL = 0x08000000, CAW_RESERVED = 0x07000000, ADDRESS_MASK = 0xFFFFFF };
enum { BYTE_MULTIPLEXER_ID = 0x10000000, BLOCK_MULTIPLEXER_ID = 0x20000000 };

static bool channel_exists(const struct channels *channels, const struct s370_order *order)
{
    return order->set < CHANNEL_SUBSYSTEMS && channels->sets[order->set].devices_on[channel_of(order->address)];
}

static struct subchannel *burst_of(const struct channels *channels, const struct s370_order *order)
{
    return channels->sets[order->set].bursting[channel_of(order->address)];
}

static uint8_t store_csw(const struct subchannel *subchannel, struct s370_order *order, enum csw_extent extent)
{
    const struct subchannel_status *status = &subchannel->status;
    store_be32(order->csw, status->ccw_address);
    order->csw[0] = status->flags >> FLAG_KEY_SHIFT << 4 | (status->control & SUSPENDED ? 0x08 : 0);
    order->csw[4] = status->unit;
    order->csw[5] = status->channel;
    store_be16(order->csw + 6, status->count);
    order->stored = extent;
    return CC_CSW_STORED;
}

static uint8_t take_status(struct subchannel *subchannel, struct s370_order *order, enum csw_extent extent)
{
    store_csw(subchannel, order, extent);
    subchannel_clear_status(subchannel);
    return CC_CSW_STORED;
}

static uint8_t store_unit_status(struct s370_order *order, uint8_t status, enum csw_extent extent)
{
    memset(order->csw, 0, CSW_SIZE);
    order->csw[CSW_STATUS_OFFSET] = status;
    order->stored = extent;
    return CC_CSW_STORED;
}

static bool is_working(const struct subchannel *subchannel)
{
    return subchannel_is_busy(subchannel) || (subchannel->status.control & (SUSPENDED | STATUS_FINAL)) == SUSPENDED;
}

static bool is_pending(const struct subchannel *subchannel)
{
    return subchannel->status.control & STATUS_PENDING;
}

/* As opposed to status that is still in the device, such as attention. */
static bool holds_ending_status(const struct subchannel *subchannel)
{
    return is_pending(subchannel) && (subchannel->status.control & FUNCTION_START) && !is_working(subchannel);
}

static uint8_t start(struct subchannel *subchannel, struct s370_order *order)
{
    if (is_working(subchannel))
        return CC_BUSY;
    /* Ending status is cleared too, as some channels do. Ours comes later than a real device's for an immediate
     * command, and OS/VS1's NIP, running disabled, would otherwise find the subchannel busy for ever. */
    if (is_pending(subchannel)) {
        subchannel->status.unit |= UNIT_BUSY;
        return take_status(subchannel, order, holds_ending_status(subchannel) ? CSW_WHOLE : CSW_STATUS_ONLY);
    }
    if (subchannel->device_working)
        return store_unit_status(order, UNIT_BUSY, CSW_STATUS_ONLY);

    /* DOS/360 keeps one CCW prefix for each channel, and relies on the channel being busy while it is in use. */
    const enum device_class class = subchannel->device->class;
    if (!order->block_multiplexing && (class == DEVICE_DISK || class == DEVICE_TAPE))
        *subchannel_burst(subchannel) = subchannel;

    /* A real channel refuses every count of zero, but programs written for Hercules have it in control commands. */
    const struct program_request request = {.empty_controls = true,
                                            .address = order->caw & ADDRESS_MASK,
                                            .key = order->caw >> 28,
                                            .may_suspend = order->caw & CAW_SUSPEND_CONTROL,
                                            .malformed = order->caw & CAW_RESERVED};
    subchannel_start(subchannel, &request, request.key << FLAG_KEY_SHIFT | FLAG_QUIET_SUSPEND);
    if (holds_ending_status(subchannel) && !subchannel->program.accepted)
        return take_status(subchannel, order, CSW_STATUS_ONLY);
    return CC_ACCEPTED;
}

static uint8_t resume(struct subchannel *subchannel, struct s370_order *order)
{
    (void)order;
    if (is_working(subchannel) && (subchannel->status.control & FUNCTION_START))
        subchannel_resume(subchannel);
    return CC_ACCEPTED;
}

static uint8_t test(struct subchannel *subchannel, struct s370_order *order)
{
    if (is_working(subchannel))
        return CC_BUSY;
    if (is_pending(subchannel))
        return take_status(subchannel, order, CSW_WHOLE);
    return subchannel->device_working ? store_unit_status(order, UNIT_BUSY, CSW_WHOLE) : CC_ACCEPTED;
}

static uint8_t clear(struct subchannel *subchannel, struct s370_order *order)
{
    if (holds_ending_status(subchannel))
        return take_status(subchannel, order, CSW_WHOLE);
    if (!is_working(subchannel))
        return CC_ACCEPTED;
    if (!(subchannel->status.control & FUNCTION_START))
        return CC_BUSY;
    if (!subchannel->driven) {
        subchannel->status.ccw_address = subchannel->program.next_ccw;
        subchannel->status.count = subchannel->program.residual;
    }
    store_csw(subchannel, order, CSW_WHOLE);
    subchannel_discard(subchannel);
    subchannel_offer_held_status(subchannel);
    return CC_CSW_STORED;
}

static uint8_t halt(struct subchannel *subchannel, struct s370_order *order)
{
    if (holds_ending_status(subchannel))
        return CC_ACCEPTED;
    if (subchannel->status.control & SUSPENDED) {
        subchannel->status.control &= ~SUSPENDED;
        subchannel_post(subchannel, STATUS_PRIMARY | STATUS_SECONDARY);
    } else {
        subchannel_stop(subchannel, STOP_HALT);
    }
    return store_unit_status(order, 0, CSW_STATUS_ONLY);
}

/* What an instruction does when its channel is held by a burst. */
enum burst_rule {
    BURST_REFUSES,
    BURST_REFUSES_OTHERS, /* the instruction reaches the device that holds the channel */
    BURST_ENDS,           /* whichever device holds it */
    BURST_ENDS_IF_OWN,
    BURST_IGNORED,
};

static uint8_t perform(struct channels *channels, struct s370_order *order, enum burst_rule rule,
                       uint8_t (*act)(struct subchannel *, struct s370_order *))
{
    uint8_t cc = CC_NOT_OPERATIONAL;
    channels_lock(channels);
    if (channel_exists(channels, order)) {
        struct subchannel *subchannel = subchannel_by_number(channels, order->set, order->address);
        struct subchannel *burst = rule == BURST_IGNORED ? NULL : burst_of(channels, order);
        if (burst && !(rule == BURST_REFUSES_OTHERS && burst == subchannel)) {
            if (rule == BURST_ENDS || (rule == BURST_ENDS_IF_OWN && burst == subchannel))
                subchannel_stop(burst, STOP_HALT);
            cc = CC_BUSY;
        } else if (subchannel) {
            cc = act(subchannel, order);
        }
    }
    channels_unlock(channels);
    return cc;
}

uint8_t s370_start(struct channels *channels, struct s370_order *order)
{
    return perform(channels, order, BURST_REFUSES, start);
}

uint8_t s370_resume(struct channels *channels, struct s370_order *order)
{
    return perform(channels, order, BURST_IGNORED, resume);
}

uint8_t s370_test(struct channels *channels, struct s370_order *order)
{
    return perform(channels, order, BURST_REFUSES, test);
}

uint8_t s370_clear(struct channels *channels, struct s370_order *order)
{
    if (!order->block_multiplexing)
        return s370_test(channels, order);
    return perform(channels, order, BURST_REFUSES_OTHERS, clear);
}

uint8_t s370_halt(struct channels *channels, struct s370_order *order)
{
    return perform(channels, order, BURST_ENDS, halt);
}

uint8_t s370_halt_device(struct channels *channels, struct s370_order *order)
{
    return perform(channels, order, BURST_ENDS_IF_OWN, halt);
}

static bool channel_holds_status(const struct channels *channels, const struct s370_order *order)
{
    const uint8_t channel = channel_of(order->address);
    const struct subchannel *subchannel;
    TAILQ_FOREACH(subchannel, &channels->sets[order->set].queues[min_size(channel, INTERRUPTION_CLASSES - 1)], link)
    {
        if (channel_of(subchannel->number) == channel)
            return true;
    }
    return false;
}

uint8_t s370_test_channel(struct channels *channels, struct s370_order *order)
{
    enum { CC_INTERRUPTION_PENDING = 1 };
    uint8_t cc = CC_ACCEPTED;
    channels_lock(channels);
    if (!channel_exists(channels, order))
        cc = CC_NOT_OPERATIONAL;
    else if (burst_of(channels, order))
        cc = CC_BUSY;
    else if (channel_holds_status(channels, order))
        cc = CC_INTERRUPTION_PENDING;
    channels_unlock(channels);
    return cc;
}

uint8_t s370_clear_channel(struct channels *channels, struct s370_order *order)
{
    channels_lock(channels);
    const bool found = channel_reset_devices(channels, order->set, channel_of(order->address));
    channels_unlock(channels);
    return found ? CC_ACCEPTED : CC_NOT_OPERATIONAL;
}

uint8_t s370_channel_id(struct channels *channels, const struct s370_order *order, uint32_t *id)
{
    channels_lock(channels);
    const bool exists = channel_exists(channels, order);
    channels_unlock(channels);
    *id = channel_of(order->address) ? BLOCK_MULTIPLEXER_ID : BYTE_MULTIPLEXER_ID;
    return exists ? CC_ACCEPTED : CC_NOT_OPERATIONAL;
}

bool s370_take_interruption(struct channels *channels, uint32_t mask, struct s370_order *order)
{
    if (order->set >= CHANNEL_SUBSYSTEMS)
        return false;
    channels_lock(channels);
    struct subchannel *subchannel = subchannel_take_request(&channels->sets[order->set], mask);
    if (subchannel) {
        order->address = subchannel->number;
        take_status(subchannel, order, CSW_WHOLE);
    }
    channels_unlock(channels);
    return subchannel;
}
