/* The subchannel instructions. */
#include "node/channel/css.h"

#include "node/channel/subchannel.h"

enum { CC_DONE, CC_STATUS_PENDING, CC_BUSY, CC_NOT_OPERATIONAL };

/* Word 1 of the operation-request block. Its left half is mostly that of the subchannel-status word. */
enum orb_bit {
    ORB_FLAGS_IN_STATUS = 0xF8F8,
    ORB_TRANSPORT_MODE = 0x00040000,
    ORB_WIDE_IDAWS = 0x00020000,
    ORB_SMALL_IDAW_BLOCKS = 0x00010000,
    ORB_IMMEDIATE_ANY_LENGTH = 0x80,
    ORB_MIDAWS = 0x40,
    ORB_RESERVED = 0x3E,
};

/* Bytes 4 and 5 of the subchannel-information block, and then its word 6. */
enum pmcw_bit {
    PMCW_SUBCLASS_SHIFT = 11,
    PMCW_RESERVED = 0x4700,
    PMCW_ENABLED = 0x80,
    PMCW_DATA_BELOW_LIMIT = 0x40,
    PMCW_DATA_ABOVE_LIMIT = 0x20,
    PMCW_MEASURED = 0x10,
    PMCW_TIMED = 0x08,
    PMCW_MULTIPATH = 0x04,
    PMCW_CAN_TIME = 0x02,
    PMCW_DEVICE_VALID = 0x01,
};
enum { PMCW_EXTENDED_BLOCK = 0x04, PMCW_CONCURRENT_SENSE = 0x01 };

enum { SCHIB_SCSW = 28, SCHIB_BLOCK_ADDRESS = 40, EXTENDED_BLOCK_ALIGNMENT = 64 };
enum { IRB_ESW = 12, IRB_ERW = 16, IRB_ECW = 32, ERW_CONCURRENT_SENSE = 0x01 };

bool css_id_is_valid(uint32_t id)
{
    return (id >> 16 & 1) && id >> 17 < CHANNEL_SUBSYSTEMS;
}

bool css_orb_is_valid(const uint8_t *orb)
{
    return !(load_be32(orb + 4) & (ORB_TRANSPORT_MODE | ORB_RESERVED)) && load_be32(orb + 8) <= INT32_MAX;
}

bool css_schib_is_valid(const uint8_t *schib)
{
    const uint16_t bits = load_be16(schib + 4);
    const uint32_t options = load_be32(schib + 24);
    if ((bits & PMCW_RESERVED) || ((bits & PMCW_DATA_BELOW_LIMIT) && (bits & PMCW_DATA_ABOVE_LIMIT)))
        return false;
    if ((options & PMCW_EXTENDED_BLOCK) && load_be64(schib + SCHIB_BLOCK_ADDRESS) % EXTENDED_BLOCK_ALIGNMENT)
        return false;
    return !(options & ~(uint32_t)(PMCW_EXTENDED_BLOCK | PMCW_CONCURRENT_SENSE));
}

/* Takes the lock, which `leave` drops. */
static struct subchannel *enter(struct channels *channels, uint32_t id)
{
    channels_lock(channels);
    return subchannel_by_id(channels, id);
}

static uint8_t leave(struct channels *channels, uint8_t cc)
{
    channels_unlock(channels);
    return cc;
}

static bool is_enabled(const struct subchannel *subchannel)
{
    return subchannel && subchannel->device && subchannel->path.enabled;
}

static bool is_pending(const struct subchannel *subchannel)
{
    return subchannel->status.control & STATUS_PENDING;
}

static uint8_t readiness(const struct subchannel *subchannel)
{
    if (is_pending(subchannel))
        return CC_STATUS_PENDING;
    return (subchannel->status.control & FUNCTIONS) || subchannel_is_busy(subchannel) ? CC_BUSY : CC_DONE;
}

static uint8_t start(struct subchannel *subchannel, const uint8_t *orb)
{
    const uint8_t cc = readiness(subchannel), paths = orb[6];
    if (cc != CC_DONE)
        return cc;
    if (!(paths & ONLY_PATH))
        return CC_NOT_OPERATIONAL;
    const uint32_t bits = load_be32(orb + 4);
    const uint16_t flags = bits >> 16 & ORB_FLAGS_IN_STATUS;
    struct program_request request = {.address = load_be32(orb + 8),
                                      .key = flags >> FLAG_KEY_SHIFT,
                                      .format1 = flags & FLAG_FORMAT1,
                                      .may_suspend = flags & FLAG_MAY_SUSPEND,
                                      .wide_idaws = bits & ORB_WIDE_IDAWS,
                                      .small_idaw_blocks = bits & ORB_SMALL_IDAW_BLOCKS,
                                      .may_use_midaws = bits & ORB_MIDAWS,
                                      .immediate_any_length = bits & ORB_IMMEDIATE_ANY_LENGTH};
    if (flags & FLAG_ADDRESS_LIMIT) {
        request.address_limit = subchannel->channels->address_limit;
        request.data_above_limit = subchannel->path.data_above_limit;
        request.data_below_limit = subchannel->path.data_below_limit;
    }
    subchannel->path.parameter = load_be32(orb);
    subchannel->path.logical_paths = paths;
    subchannel_start(subchannel, &request, flags);
    return CC_DONE;
}

uint8_t css_start(struct channels *channels, uint32_t id, const uint8_t *orb)
{
    struct subchannel *subchannel = enter(channels, id);
    return leave(channels, is_enabled(subchannel) ? start(subchannel, orb) : CC_NOT_OPERATIONAL);
}

static uint8_t perform(struct channels *channels, uint32_t id, uint8_t (*act)(struct subchannel *))
{
    struct subchannel *subchannel = enter(channels, id);
    return leave(channels, is_enabled(subchannel) ? act(subchannel) : CC_NOT_OPERATIONAL);
}

static uint8_t resume(struct subchannel *subchannel)
{
    const struct subchannel_status *status = &subchannel->status;
    if (is_pending(subchannel))
        return CC_STATUS_PENDING;
    if ((status->control & (FUNCTIONS | RESUME_PENDING)) != FUNCTION_START || !(status->flags & FLAG_MAY_SUSPEND))
        return CC_BUSY;
    subchannel_resume(subchannel);
    return CC_DONE;
}

static uint8_t halt(struct subchannel *subchannel)
{
    struct subchannel_status *status = &subchannel->status;
    if (is_pending(subchannel) && (status->control & STATUS_BITS) != (STATUS_INTERMEDIATE | STATUS_PENDING))
        return CC_STATUS_PENDING;
    if ((status->control & (FUNCTION_HALT | FUNCTION_CLEAR)) || (subchannel_is_busy(subchannel) && !status->control))
        return CC_BUSY;
    subchannel_withdraw_request(subchannel);
    status->control = (status->control & ~(STATUS_BITS | RESUME_PENDING)) | FUNCTION_HALT;
    if (subchannel->running) {
        status->control |= HALT_PENDING;
        subchannel_stop(subchannel, STOP_HALT);
    } else {
        status->unit = status->channel = 0;
        subchannel_post(subchannel, 0);
    }
    return CC_DONE;
}

static uint8_t clear(struct subchannel *subchannel)
{
    subchannel_withdraw_request(subchannel);
    subchannel->status = (struct subchannel_status){.control = FUNCTION_CLEAR};
    subchannel->held_status = 0;
    subchannel->device_working = false;
    subchannel->path.last_path = 0;
    subchannel->path.operational_paths = ALL_PATHS;
    if (subchannel->running) {
        subchannel->status.control |= CLEAR_PENDING;
        subchannel_stop(subchannel, STOP_ABANDON);
    } else {
        subchannel_post(subchannel, 0);
    }
    return CC_DONE;
}

/* A program starts as soon as it is accepted, so only a suspended one can be withdrawn. */
static uint8_t cancel(struct subchannel *subchannel)
{
    if (is_pending(subchannel))
        return CC_STATUS_PENDING;
    if ((subchannel->status.control & (FUNCTIONS | SUSPENDED)) != (FUNCTION_START | SUSPENDED))
        return CC_BUSY;
    subchannel->status.control = 0;
    return CC_DONE;
}

uint8_t css_resume(struct channels *channels, uint32_t id)
{
    return perform(channels, id, resume);
}

uint8_t css_halt(struct channels *channels, uint32_t id)
{
    return perform(channels, id, halt);
}

uint8_t css_clear(struct channels *channels, uint32_t id)
{
    return perform(channels, id, clear);
}

uint8_t css_cancel(struct channels *channels, uint32_t id)
{
    return perform(channels, id, cancel);
}

static void store_scsw(const struct subchannel_status *status, uint8_t *scsw)
{
    store_be16(scsw, status->flags);
    store_be16(scsw + 2, status->control);
    store_be32(scsw + 4, status->ccw_address);
    scsw[8] = status->unit;
    scsw[9] = status->channel;
    store_be16(scsw + 10, status->count);
}

uint8_t css_test(struct channels *channels, uint32_t id, uint8_t *irb)
{
    enum { CC_WAS_NOT_PENDING = 1 };
    struct subchannel *subchannel = enter(channels, id);
    if (!is_enabled(subchannel))
        return leave(channels, CC_NOT_OPERATIONAL);
    const struct subchannel_status *status = &subchannel->status;
    memset(irb, 0, IRB_SIZE);
    store_scsw(status, irb);
    irb[IRB_ESW + 1] = subchannel->path.last_path;
    if (!is_pending(subchannel))
        return leave(channels, CC_WAS_NOT_PENDING);
    store_be16(irb + IRB_ESW + 2, (uint16_t)min_size(status->connect_time, UINT16_MAX));
    if (status->sense_length) {
        irb[IRB_ERW] = ERW_CONCURRENT_SENSE;
        irb[IRB_ERW + 1] = status->sense_length;
        memcpy(irb + IRB_ECW, status->sense, status->sense_length);
    }
    subchannel_clear_status(subchannel);
    return leave(channels, CC_DONE);
}

static void adopt_schib(struct path_management *path, const uint8_t *schib)
{
    const uint16_t bits = load_be16(schib + 4);
    path->parameter = load_be32(schib);
    path->subclass = bits >> PMCW_SUBCLASS_SHIFT & 7;
    path->enabled = bits & PMCW_ENABLED;
    path->data_below_limit = bits & PMCW_DATA_BELOW_LIMIT;
    path->data_above_limit = bits & PMCW_DATA_ABOVE_LIMIT;
    path->measured = bits & PMCW_MEASURED;
    path->timed = bits & PMCW_TIMED;
    path->multipath = bits & PMCW_MULTIPATH;
    path->logical_paths = schib[8];
    path->block_index = load_be16(schib + 12);
    path->operational_paths = schib[14];
    path->extended_block = schib[27] & PMCW_EXTENDED_BLOCK;
    path->concurrent_sense = schib[27] & PMCW_CONCURRENT_SENSE;
    path->block_address = path->extended_block ? load_be64(schib + SCHIB_BLOCK_ADDRESS) : 0;
}

uint8_t css_modify(struct channels *channels, uint32_t id, const uint8_t *schib)
{
    struct subchannel *subchannel = enter(channels, id);
    const uint8_t cc = subchannel ? readiness(subchannel) : CC_NOT_OPERATIONAL;
    if (cc == CC_DONE && subchannel->device)
        adopt_schib(&subchannel->path, schib);
    return leave(channels, cc);
}

static void store_schib(const struct subchannel *subchannel, uint8_t *schib)
{
    const struct path_management *path = &subchannel->path;
    store_be32(schib, path->parameter);
    store_be16(schib + 4, path->subclass << PMCW_SUBCLASS_SHIFT | path->enabled * PMCW_ENABLED |
                              path->data_below_limit * PMCW_DATA_BELOW_LIMIT |
                              path->data_above_limit * PMCW_DATA_ABOVE_LIMIT | path->measured * PMCW_MEASURED |
                              path->timed * PMCW_TIMED | path->multipath * PMCW_MULTIPATH | PMCW_CAN_TIME |
                              PMCW_DEVICE_VALID);
    store_be16(schib + 6, subchannel->number);
    schib[8] = path->logical_paths;
    schib[10] = path->last_path;
    schib[11] = schib[15] = ONLY_PATH; /* installed, and available */
    store_be16(schib + 12, path->block_index);
    schib[14] = path->operational_paths;
    schib[16] = channel_of(subchannel->number);
    schib[27] = path->extended_block * PMCW_EXTENDED_BLOCK | path->concurrent_sense * PMCW_CONCURRENT_SENSE;
    store_scsw(&subchannel->status, schib + SCHIB_SCSW);
    store_be64(schib + SCHIB_BLOCK_ADDRESS, path->block_address);
}

uint8_t css_store(struct channels *channels, uint32_t id, uint8_t *schib)
{
    const struct subchannel *subchannel = enter(channels, id);
    memset(schib, 0, SCHIB_SIZE);
    if (subchannel && subchannel->device)
        store_schib(subchannel, schib);
    return leave(channels, subchannel ? CC_DONE : CC_NOT_OPERATIONAL);
}

uint8_t css_reset_path(struct channels *channels, uint8_t path)
{
    bool found = false;
    channels_lock(channels);
    for (uint32_t subsystem = 0; subsystem < CHANNEL_SUBSYSTEMS; subsystem++)
        found |= channel_reset_devices(channels, subsystem, path);
    if (found)
        report_path_reset(channels, path);
    return leave(channels, found ? CC_DONE : CC_NOT_OPERATIONAL);
}

void css_store_path_status(struct channels *channels, uint8_t *bits)
{
    memset(bits, 0, CHANNELS_IN_SET / 8);
    channels_lock(channels);
    for (const struct subchannel_set *set = channels->sets; set < channels->sets + CHANNEL_SUBSYSTEMS; set++)
        for (uint32_t i = 0; i < set->count; i++) {
            const uint8_t path = channel_of(set->by_index[i]->number);
            if (set->by_index[i]->running)
                bits[path / 8] |= 0x80 >> path % 8;
        }
    channels_unlock(channels);
}

void css_set_address_limit(struct channels *channels, uint32_t limit)
{
    channels_lock(channels);
    channels->address_limit = limit;
    channels_unlock(channels);
}

bool css_take_interruption(struct channels *channels, uint32_t subclasses, struct css_interruption *interruption)
{
    enum { IDENTIFICATION_SUBCLASS_SHIFT = 27 };
    channels_lock(channels);
    const struct subchannel *subchannel = subchannel_take_request(&channels->sets[0], subclasses);
    if (subchannel)
        *interruption = (struct css_interruption){subchannel_id(subchannel), subchannel->path.parameter,
                                                  subchannel->path.subclass << IDENTIFICATION_SUBCLASS_SHIFT};
    channels_unlock(channels);
    return subchannel;
}

uint32_t css_id_of(struct channels *channels, uint8_t subsystem, uint16_t number)
{
    channels_lock(channels);
    const struct subchannel *subchannel = subchannel_by_number(channels, subsystem, number);
    const uint32_t id = subchannel ? subchannel_id(subchannel) : 0;
    channels_unlock(channels);
    return id;
}
