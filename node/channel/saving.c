/* The channels' part of suspend and resume. */
#include <sodium.h>

#include "node/channel/subchannel.h"

enum { SAVED_VERSION = 1 };

/* An unsigned member of a structure, saved under its own name. One that is missing reads as zero. */
struct field {
    const char *name;
    size_t offset, size;
    uint64_t most;
};

/* clang-format off */
#define FIELD(type, member, most) {#member, offsetof(struct type, member), sizeof(((struct type *)0)->member), most}
#define OWN(member, most) FIELD(subchannel, member, most)

static const struct field subchannel_fields[] = {
    OWN(path.parameter, UINT32_MAX),        OWN(path.subclass, 7),              OWN(path.enabled, 1),
    OWN(path.data_above_limit, 1),          OWN(path.data_below_limit, 1),      OWN(path.measured, 1),
    OWN(path.timed, 1),                     OWN(path.multipath, 1),             OWN(path.logical_paths, UINT8_MAX),
    OWN(path.last_path, UINT8_MAX),         OWN(path.block_index, UINT16_MAX),  OWN(path.operational_paths, UINT8_MAX),
    OWN(path.extended_block, 1),            OWN(path.concurrent_sense, 1),      OWN(path.block_address, UINT64_MAX),
    OWN(status.flags, UINT16_MAX),          OWN(status.control, UINT16_MAX),    OWN(status.ccw_address, UINT32_MAX),
    OWN(status.unit, UINT8_MAX),            OWN(status.channel, UINT8_MAX),     OWN(status.count, UINT16_MAX),
    OWN(status.connect_time, UINT32_MAX),   OWN(held_status, UINT8_MAX),        OWN(device_working, 1),
    OWN(status.sense_length, DEVICE_SENSE_MOST),  OWN(blocks.size, UINT16_MAX),  OWN(blocks.offset, UINT64_MAX),
    OWN(program.command_address, UINT32_MAX),     OWN(program.request.key, 15),
    OWN(program.request.format1, 1),              OWN(program.request.may_suspend, 1),
    OWN(program.request.wide_idaws, 1),           OWN(program.request.small_idaw_blocks, 1),
    OWN(program.request.may_use_midaws, 1),       OWN(program.request.immediate_any_length, 1),
    OWN(program.request.data_above_limit, 1),     OWN(program.request.data_below_limit, 1),
    OWN(program.request.empty_controls, 1),       OWN(program.request.address_limit, UINT32_MAX),
};

static const struct field channels_fields[] = {
    FIELD(channels, address_limit, UINT32_MAX),     FIELD(channels, monitor.updates_blocks, 1),
    FIELD(channels, monitor.times_connections, 1),  FIELD(channels, monitor.key, 15),
    FIELD(channels, monitor.origin, UINT64_MAX),    FIELD(channels, reports_are_new, 1),
};
/* clang-format on */

static void *member_of(const void *structure, const struct field *field)
{
    return (char *)structure + field->offset;
}

static json_t *save_fields(const void *structure, const struct field *fields, size_t count)
{
    json_t *saved = json_object();
    for (const struct field *field = fields; field < fields + count; field++) {
        const void *member = member_of(structure, field);
        const uint64_t value = field->size == 1   ? *(const uint8_t *)member
                               : field->size == 2 ? *(const uint16_t *)member
                               : field->size == 4 ? *(const uint32_t *)member
                                                  : *(const uint64_t *)member;
        if (value)
            json_object_set_new(saved, field->name, json_integer((json_int_t)value));
    }
    return saved;
}

static bool restore_fields(void *structure, const struct field *fields, size_t count, const json_t *saved)
{
    for (const struct field *field = fields; field < fields + count; field++) {
        const uint64_t value = (uint64_t)json_integer_value(json_object_get(saved, field->name));
        void *member = member_of(structure, field);
        if (value > field->most)
            return false;
        if (field->size == 1)
            *(uint8_t *)member = (uint8_t)value;
        else if (field->size == 2)
            *(uint16_t *)member = (uint16_t)value;
        else if (field->size == 4)
            *(uint32_t *)member = (uint32_t)value;
        else
            *(uint64_t *)member = value;
    }
    return true;
}

/* A disk or tape keeps its place only within one chain. What a link had taken is lost with its connection anyway. */
static bool can_be_saved(const struct subchannel *subchannel)
{
    const struct program *program = &subchannel->program;
    if (subchannel->lent)
        return false;
    if (!subchannel_is_busy(subchannel))
        return true;
    if (subchannel->driven || subchannel == subchannel->channels->loading || program->phase != PHASE_COMMAND)
        return false;
    const enum device_class class = program->device->class;
    if (class == DEVICE_LINK || class == DEVICE_LINE)
        return true;
    return !program->moved && !(program->command.chained && (class == DEVICE_DISK || class == DEVICE_TAPE));
}

static json_t *save_subchannel(const struct subchannel *subchannel)
{
    char sense[2 * DEVICE_SENSE_MOST + 1];
    json_t *saved = save_fields(subchannel, subchannel_fields, COUNT_OF(subchannel_fields));
    json_object_update_new(
        saved,
        json_pack("{si sb sb sb ss}", "number", subchannel->number, "running", subchannel->running, "requests",
                  subchannel->queue != NULL, "bursting", *subchannel_burst(subchannel) == subchannel, "sense",
                  sodium_bin2hex(sense, sizeof sense, subchannel->status.sense, subchannel->status.sense_length)));
    return saved;
}

static bool save_sets(const struct channels *channels, json_t *sets, struct error *error)
{
    for (const struct subchannel_set *set = channels->sets; set < channels->sets + CHANNEL_SUBSYSTEMS; set++) {
        json_t *list = json_array();
        json_array_append_new(sets, list);
        for (uint32_t i = 0; i < set->count; i++) {
            if (!can_be_saved(set->by_index[i]))
                return FAIL(error, "device %04X is in the middle of a channel program; try again when it has ended",
                            set->by_index[i]->number);
            json_array_append_new(list, save_subchannel(set->by_index[i]));
        }
    }
    return true;
}

json_t *channels_save(struct channels *channels, struct error *error)
{
    json_t *sets = json_array(), *reports = json_array();
    channels_lock(channels);
    json_t *saved = save_fields(channels, channels_fields, COUNT_OF(channels_fields));
    const bool whole = save_sets(channels, sets, error);
    for (uint32_t i = 0; i < channels->report_count; i++)
        json_array_append_new(reports, json_integer(channels->reports[i]));
    channels_unlock(channels);
    json_object_update_new(saved, json_pack("{si so so}", "version", SAVED_VERSION, "sets", sets, "reports", reports));
    if (!whole)
        json_decref(saved);
    return whole ? saved : NULL;
}

/* The guest knows subchannels by their places, which came from the order of attachment in the earlier process. */
static bool restore_subchannel(struct channels *channels, uint8_t subsystem, size_t index, const json_t *saved)
{
    struct subchannel_set *set = &channels->sets[subsystem];
    const json_int_t number = json_integer_value(json_object_get(saved, "number"));
    const char *sense = json_string_value(json_object_get(saved, "sense"));
    if (number < 0 || number > UINT16_MAX || !sense)
        return false;
    struct subchannel *subchannel = subchannel_provide(channels, subsystem, (uint16_t)number);
    if (subchannel->index < index)
        return false;
    set->by_index[index]->index = subchannel->index;
    set->by_index[subchannel->index] = set->by_index[index];
    set->by_index[index] = subchannel;
    subchannel->index = (uint16_t)index;
    if (!subchannel->device)
        return true;
    subchannel_withdraw_request(subchannel);
    subchannel->program.storage = channels->storage;
    subchannel->program.device = subchannel->device;
    subchannel->program.stop = STOP_NONE;
    return restore_fields(subchannel, subchannel_fields, COUNT_OF(subchannel_fields), saved) &&
           sodium_hex2bin(subchannel->status.sense, DEVICE_SENSE_MOST, sense, strlen(sense), NULL, NULL, NULL) == 0;
}

static void continue_subchannel(struct subchannel *subchannel, const json_t *saved)
{
    if (!subchannel->device)
        return;
    if (json_is_true(json_object_get(saved, "requests")))
        subchannel_post(subchannel, 0);
    if (json_is_true(json_object_get(saved, "running"))) {
        if (json_is_true(json_object_get(saved, "bursting")))
            *subchannel_burst(subchannel) = subchannel;
        subchannel->status.control |= SUSPENDED;
        subchannel_resume(subchannel);
    }
}

static bool restore_all(struct channels *channels, const json_t *saved)
{
    const json_t *reports = json_object_get(saved, "reports"), *sets = json_object_get(saved, "sets");
    if (json_array_size(reports) > REPORTS_MOST ||
        !restore_fields(channels, channels_fields, COUNT_OF(channels_fields), saved))
        return false;
    channels->report_count = (uint32_t)json_array_size(reports);
    for (size_t i = 0; i < channels->report_count; i++)
        channels->reports[i] = (uint32_t)json_integer_value(json_array_get(reports, i));
    channels->announce_report = channels->reports_are_new;
    for (size_t set = 0; set < CHANNEL_SUBSYSTEMS; set++)
        for (size_t i = 0; i < json_array_size(json_array_get(sets, set)); i++)
            if (!restore_subchannel(channels, (uint8_t)set, i, json_array_get(json_array_get(sets, set), i)))
                return false;
    for (size_t set = 0; set < CHANNEL_SUBSYSTEMS; set++)
        for (size_t i = 0; i < json_array_size(json_array_get(sets, set)); i++)
            continue_subchannel(channels->sets[set].by_index[i], json_array_get(json_array_get(sets, set), i));
    return true;
}

bool channels_restore(struct channels *channels, const json_t *saved, struct error *error)
{
    if (json_integer_value(json_object_get(saved, "version")) != SAVED_VERSION)
        return FAIL(error, "the channels were saved in an unknown format; resume with the release that saved them");
    channels_lock(channels);
    const bool restored = restore_all(channels, saved);
    channels_unlock(channels);
    return restored || FAIL(error, "the saved state of the channels is damaged; IPL instead");
}
