#include "tests/devices/disk_bench.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "dasd/geometry.h"
#include "dasd/identity.h"
#include "dasd/track.h"
#include "devices/disk/disk.h"
#include "shrd/locate.h"
#include "tests/support/test.h"

static struct memory_volume *memory_of(struct volume *volume)
{
    return CONTAINER_OF(volume, struct memory_volume, volume);
}

struct span memory_volume_unit(const struct memory_volume *memory, uint32_t unit)
{
    return (struct span){memory->units + (size_t)unit * memory->volume.identity.unit_size, memory->lengths[unit]};
}

static bool hesitates(struct memory_volume *memory)
{
    free(memory->lent);
    memory->lent = NULL;
    memory->hesitated = memory->hesitates && !memory->hesitated;
    if (memory->hesitated)
        callback_run(memory->volume.ready);
    return memory->hesitated;
}

static enum volume_status begin(struct volume *volume, const struct volume_intent *intent)
{
    struct memory_volume *memory = memory_of(volume);
    if (hesitates(memory))
        return VOLUME_PENDING;
    memory->begins++;
    memory->intent = *intent;
    return volume->identified ? VOLUME_OK : VOLUME_UNREACHABLE;
}

static enum volume_status read_unit(struct volume *volume, uint32_t unit, struct span *image)
{
    struct memory_volume *memory = memory_of(volume);
    assert_in_range(unit, 0, volume->identity.units - 1);
    if (hesitates(memory))
        return VOLUME_PENDING;
    *image = memory_volume_unit(memory, unit);
    image->data = memory->lent = memcpy(alloc_bytes(image->length), image->data, image->length);
    return VOLUME_OK;
}

static enum volume_status write_unit(struct volume *volume, uint32_t unit, uint32_t offset, struct span bytes)
{
    struct memory_volume *memory = memory_of(volume);
    if (hesitates(memory))
        return VOLUME_PENDING;
    /* Whatever the guest asks, the device must never try to leave a track malformed. */
    assert_int_equal(unit_check_write(&volume->identity, unit, memory_volume_unit(memory, unit), offset, bytes,
                                      &memory->lengths[unit]),
                     VOLUME_OK);
    memcpy(memory->units + (size_t)unit * volume->identity.unit_size + offset, bytes.data, bytes.length);
    return VOLUME_OK;
}

static enum volume_status end(struct volume *volume)
{
    return hesitates(memory_of(volume)) ? VOLUME_PENDING : memory_of(volume)->end_status;
}

static bool close_volume(struct volume *volume, struct error *error)
{
    (void)volume, (void)error;
    return true;
}

static const struct volume_ops memory_ops = {
    .begin = begin, .read = read_unit, .write = write_unit, .commit = end, .end = end, .close = close_volume};

struct memory_volume *memory_volume_create(const char *type, uint32_t size, const char *control_unit,
                                           const char *serial)
{
    struct memory_volume *memory = NEW(struct memory_volume);
    struct volume_identity *identity = &memory->volume.identity;
    struct error error;
    *identity = disk_geometry(disk_model_named(type), size);
    assert_true(identity_complete(identity, control_unit, &error));
    memcpy(identity->serial, serial, sizeof identity->serial);
    memory->volume.ops = &memory_ops;
    memory->volume.name = "memory";
    memory->volume.identified = true;
    memory->units = alloc_zeroed(identity->units, identity->unit_size);
    memory->lengths = alloc_zeroed(identity->units, sizeof(size_t));
    for (uint32_t unit = 0; unit < identity->units; unit++)
        memory->lengths[unit] = identity->kind == VOLUME_FBA
                                    ? geometry_unit_room(identity, unit)
                                    : track_start(memory->units + (size_t)unit * identity->unit_size,
                                                  unit / identity->heads, unit % identity->heads);
    memory->arbiter = arbiter_create(&memory->volume);
    return memory;
}

void memory_volume_destroy(struct memory_volume *memory)
{
    struct error error;
    assert_true(arbiter_release(memory->arbiter, &error));
    free(memory->lent);
    free(memory->units);
    free(memory->lengths);
    free(memory);
}

bool locate_check(const struct locate_request *request, struct error *error)
{
    (void)request, (void)error;
    return true;
}

struct arbiter *locate_open(struct locator *locator, const struct locate_request *request, struct error *error)
{
    (void)request, (void)error;
    return arbiter_retain(((struct memory_volume *)locator)->arbiter);
}

bool locate_close(struct locator *locator, struct arbiter *arbiter, struct error *error)
{
    (void)locator;
    return arbiter_release(arbiter, error);
}

void attach_disk(struct rig *rig, struct memory_volume *memory, uint16_t number)
{
    char type[8];
    snprintf(type, sizeof type, "%04X", memory->volume.identity.device_type);
    const struct device_services services = {.locator = (struct locator *)memory, .settings = &memory->settings};
    struct error error;
    rig_attach(rig, disk_driver.open(&(struct device_statement){.number = number, .type = type}, &services, &error));
}
