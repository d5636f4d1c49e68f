/* What a guest asks of the storage control rather than the disk: path groups, configuration and subsystem orders.
 *
 * A volume's place in the configuration follows from its serial number alone. So it is the same on every node and
 * under any device number, which is how guests recognize a volume that they share. */
#include <stdio.h>

#include "base/codepage.h"
#include "dasd/arbiter.h"
#include "devices/disk/ckd.h"

enum path_state {
    PATH_UNGROUPED = 0x80,
    PATH_GROUPED = 0xC0,
    PATH_RESERVED_ELSEWHERE = 0x20,
    PATH_RESERVED_HERE = 0x30,
    PATH_MULTIPLE = 0x08,
};

enum { DESCRIPTOR_SIZE = 32, CONFIGURATION_SIZE = 256, SERIAL_SIZE = 12 };

/* All volumes are in one storage server. */
static const char server_serial[] = "000000000001";

struct place {
    uint16_t subsystem;
    uint8_t unit_address;
};

static struct place find_place(const struct ckd *ckd)
{
    uint32_t hash = 2166136261U; /* FNV-1a */
    for (size_t i = 0; i < SERIAL_SIZE; i++)
        hash = (hash ^ (uint8_t)ckd->drive.identity.serial[i]) * 16777619U;
    return (struct place){.subsystem = (uint16_t)(1 + (hash >> 8) % 0xFFFE), .unit_address = (uint8_t)hash};
}

static uint8_t reserve_state(const struct ckd *ckd)
{
    if (arbiter_reserved_elsewhere(ckd->drive.volume))
        return PATH_RESERVED_ELSEWHERE;
    return ckd->drive.reserved ? PATH_RESERVED_HERE : 0;
}

enum step subsystem_sense_path_group(struct ckd *ckd)
{
    uint8_t bytes[1 + PATH_GROUP_ID_SIZE] = {ckd->path_group.state | reserve_state(ckd)};
    memcpy(bytes + 1, ckd->path_group.id, PATH_GROUP_ID_SIZE);
    ckd->chain.closed = true;
    return ckd_give(ckd, bytes, sizeof bytes);
}

enum step subsystem_set_path_group(struct ckd *ckd)
{
    enum { MULTIPATH = 0x80, ESTABLISH = 0x00, DISBAND = 0x20, RESIGN = 0x40 };
    struct path_group *group = &ckd->path_group;
    uint8_t bytes[1 + PATH_GROUP_ID_SIZE];
    TRY_STEP(ckd_take_parameters(ckd, bytes, sizeof bytes));
    const uint8_t function = bytes[0] & ~MULTIPATH, *id = bytes + 1;
    if ((function != ESTABLISH && function != DISBAND && function != RESIGN) ||
        memcmp(id, (const uint8_t[PATH_GROUP_ID_SIZE]){0}, PATH_GROUP_ID_SIZE) == 0 ||
        (group->state >= PATH_GROUPED && memcmp(id, group->id, PATH_GROUP_ID_SIZE) != 0))
        return ckd_reject(ckd, INVALID_PARAMETER);
    memcpy(group->id, id, PATH_GROUP_ID_SIZE);
    group->state = function == ESTABLISH ? PATH_GROUPED | (bytes[0] & MULTIPATH ? PATH_MULTIPLE : 0) : PATH_UNGROUPED;
    ckd->chain.closed = true;
    return STEP_NEXT;
}

/* No allegiance but a reserve outlasts a channel program here, and this command only reports that one. A guest
 * that means to break it goes on to Unconditional Reserve. */
enum step subsystem_reset_allegiance(struct ckd *ckd)
{
    enum { WAS_RESET = 0x80, RESERVED_HERE = 0x10, RESERVED_ELSEWHERE = 0x20, ONE_PATH = 0x20 };
    uint8_t bytes[32] = {WAS_RESET, ONE_PATH};
    const enum volume_status status = drive_take_turn(&ckd->drive, ckd->run.command, VOLUME_NO_UNIT);
    if (status != VOLUME_BUSY)
        TRY_STEP(ckd_volume_step(ckd, status));
    bytes[0] |= status == VOLUME_BUSY ? RESERVED_ELSEWHERE : ckd->drive.reserved ? RESERVED_HERE : 0;
    memcpy(bytes + 5, ckd->path_group.id, PATH_GROUP_ID_SIZE);
    return ckd_give(ckd, bytes, sizeof bytes);
}

/* A node-element descriptor. `product` points to a type (2 bytes) and a model. */
static void describe_element(uint8_t *bytes, uint32_t kind, const uint8_t *product, const char *serial, uint16_t tag)
{
    char text[27];
    store_be32(bytes, kind);
    snprintf(text, sizeof text, "00%04X0%02XHPXZZ%.12s", load_be16(product), product[2], serial);
    codepage_fill_field(codepage_default(), text, bytes + 4, sizeof text - 1);
    store_be16(bytes + 30, tag);
}

enum step subsystem_read_configuration(struct ckd *ckd)
{
    const struct volume_identity *identity = &ckd->drive.identity;
    const uint8_t *control_unit = identity->characteristics, *drive = identity->characteristics + 3;
    const struct place place = find_place(ckd);
    uint8_t bytes[CONFIGURATION_SIZE] = {0};

    /* The device, its string, its storage director, and the subsystem, whose descriptor is the token. */
    describe_element(bytes, 0xDC010100, drive, identity->serial, place.unit_address);
    describe_element(bytes + DESCRIPTOR_SIZE, 0xD4000000, drive, server_serial, 0);
    describe_element(bytes + 2 * DESCRIPTOR_SIZE, 0xD0020000, control_unit, server_serial, place.subsystem);
    describe_element(bytes + 3 * DESCRIPTOR_SIZE, 0xF0000001, control_unit, server_serial, 0);

    uint8_t *qualifier = bytes + CONFIGURATION_SIZE - DESCRIPTOR_SIZE;
    qualifier[0] = 0x80; /* the general one */
    qualifier[6] = 30;   /* seconds before an interruption counts as missing */
    store_be16(qualifier + 8, place.subsystem);
    qualifier[10] = 0x80; /* the first storage path */
    qualifier[11] = qualifier[12] = qualifier[13] = qualifier[19] = place.unit_address;
    qualifier[17] = 0x80; /* a parallel channel */
    qualifier[18] = 0x80; /* byte 19 is valid */
    return ckd_give(ckd, bytes, sizeof bytes);
}

/* A 3990-6 and later have longer answers. */
static bool is_enhanced(const struct ckd *ckd)
{
    return ckd->drive.identity.characteristics[53] > 63;
}

enum step subsystem_sense_status(struct ckd *ckd)
{
    const struct place place = find_place(ckd);
    uint8_t bytes[44] = {is_enhanced(ckd), place.unit_address, UINT8_MAX /* the last unit address */};
    store_be16(bytes + 38, place.subsystem);
    return ckd_give(ckd, bytes, is_enhanced(ckd) ? 44 : 40);
}

/* Our cache is not the guest's to switch, so every mode is accepted and none matters. */
enum step subsystem_set_mode(struct ckd *ckd)
{
    uint8_t bytes[2];
    TRY_STEP(ckd_take_parameters(ckd, bytes, sizeof bytes));
    return bytes[0] & 0x02 || bytes[1] & 0x07 ? ckd_reject(ckd, INVALID_PARAMETER) : STEP_NEXT;
}

/* All ones: the operation before this is already over, and no message will follow. */
enum step subsystem_read_message_id(struct ckd *ckd)
{
    const struct command *command = ckd->run.command;
    if (command->chained && command->previous_code != 0x27 && command->previous_code != 0x87)
        return ckd_reject(ckd, INVALID_SEQUENCE);
    ckd->chain.closed = true;
    return ckd_give(ckd, (const uint8_t[]){0xFF, 0xFF, 0xFF, 0xFF}, 4);
}

/* Zeros, to be filled in for the Read Subsystem Data that must come next. */
static uint8_t *prepare(struct ckd *ckd, uint16_t length)
{
    ckd->chain.subsystem_data_length = length;
    return memset(drive_buffer(&ckd->drive), 0, length);
}

static enum step prepare_to_read(struct ckd *ckd, const uint8_t *order)
{
    enum { PATHS = 0x00, STATISTICS = 0x01, MESSAGE = 0x03, UNIT_ADDRESSES = 0x0E, HOSTS = 0x1C, FEATURES = 0x41 };
    const struct place place = find_place(ckd);
    uint8_t *data;
    switch (order[6]) {
    case PATHS:
        data = prepare(ckd, is_enhanced(ckd) ? 24 : 16);
        data[0] = 0xC0; /* the first is installed and working */
        data[1] = 0x80; /* and leads to this channel */
        data[16] = is_enhanced(ckd);
        break;
    case STATISTICS:
        data = prepare(ckd, order[8] ? 192 : 96);
        data[1] = place.unit_address;
        store_be16(data + 94, place.subsystem);
        break;
    case MESSAGE: /* there is none */
        data = prepare(ckd, 9);
        store_be16(data, 9);
        memcpy(data + 4, order + 8, 4);
        break;
    case UNIT_ADDRESSES:
        prepare(ckd, 512)[2 * place.unit_address] = 0x01; /* a base device, with no aliases */
        break;
    case HOSTS: /* one entry, of 32 bytes: this one */
        data = prepare(ckd, 52);
        store_be16(data + 16, 32);
        store_be16(data + 18, 1);
        data[20] = ckd->path_group.state >= PATH_GROUPED ? 0x50 : 0;
        memcpy(data + 21, ckd->path_group.id, PATH_GROUP_ID_SIZE);
        break;
    case FEATURES:
        prepare(ckd, 256);
        break;
    default:
        return ckd_reject(ckd, INVALID_PARAMETER);
    }
    return STEP_NEXT;
}

/* The identifier of the channel interface: a descriptor of the subsystem, and unless the guest declines, qualifiers. */
static enum step set_interface_id(struct ckd *ckd, const uint8_t *order)
{
    uint8_t *data = prepare(ckd, order[1] & 1 ? DESCRIPTOR_SIZE : 3 * DESCRIPTOR_SIZE);
    describe_element(data, 0x00000100, ckd->drive.identity.characteristics, server_serial, 0);
    if (!(order[1] & 1))
        store_be32(data + DESCRIPTOR_SIZE + 8, 0x41010000);
    return STEP_NEXT;
}

static const struct order {
    uint8_t code, length, flags;
    enum step (*perform)(struct ckd *ckd, const uint8_t *order); /* null if it has nothing to act on */
} orders[] = {
    {0x18, 12, 0x00, prepare_to_read},
    {0x1B, 2, 0x00, NULL},                    /* Set Special Intercept Condition */
    {0x1D, SUBSYSTEM_ORDER_MOST, 0x00, NULL}, /* Set Subsystem Characteristics */
    {0xB0, 4, 0x01, set_interface_id},
};

static const struct order *find_order(uint8_t code)
{
    for (size_t i = 0; i < COUNT_OF(orders); i++)
        if (orders[i].code == code)
            return &orders[i];
    return NULL;
}

enum step subsystem_perform(struct ckd *ckd, struct span parameters)
{
    const struct order *order = find_order(parameters.data[0]);
    if (order && parameters.length < order->length)
        return ckd_reject(ckd, COUNT_TOO_SHORT);
    if (!order || parameters.data[1] & ~order->flags)
        return ckd_reject(ckd, INVALID_PARAMETER);
    return order->perform ? order->perform(ckd, parameters.data) : STEP_NEXT;
}

enum step subsystem_perform_function(struct ckd *ckd)
{
    uint8_t bytes[SUBSYSTEM_ORDER_MOST];
    TRY_STEP(ckd_take_parameters(ckd, bytes, 2));
    const struct order *order = find_order(bytes[0]);
    const size_t rest = order ? command_take_up_to(ckd->run.command, bytes + 2, order->length - 2) : 0;
    return subsystem_perform(ckd, (struct span){bytes, 2 + rest});
}

enum step subsystem_read_data(struct ckd *ckd)
{
    const uint16_t length = ckd->chain.subsystem_data_length;
    ckd->chain.subsystem_data_length = 0;
    return length ? ckd_give(ckd, ckd->drive.buffer, length) : ckd_reject(ckd, INVALID_SEQUENCE);
}
