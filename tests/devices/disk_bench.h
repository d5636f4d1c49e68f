/* Disks on a volume in memory, for tests. It stands in for shrd/locate.h, so every disk opens that one volume. */
#pragma once

#include "dasd/arbiter.h"
#include "devices/settings.h"
#include "tests/support/rig.h"

struct memory_volume {
    struct volume volume;
    struct arbiter *arbiter;
    struct device_settings settings; /* of its disks */
    uint8_t *units, *lent;           /* what a read returns is spoiled by the next call */
    size_t *lengths;

    bool hesitates, hesitated; /* every call is pending once */
    enum volume_status end_status;
    unsigned begins;
    struct volume_intent intent; /* the latest */
};

/* Every track has record 0 alone. */
struct memory_volume *memory_volume_create(const char *type, uint32_t size, const char *control_unit,
                                           const char *serial);
/* Once its disks are closed. */
void memory_volume_destroy(struct memory_volume *memory);
struct span memory_volume_unit(const struct memory_volume *memory, uint32_t unit);

void attach_disk(struct rig *rig, struct memory_volume *memory, uint16_t number);

#define BYTES(...) (uint8_t[]){__VA_ARGS__}, sizeof((uint8_t[]){__VA_ARGS__}), 0
#define SEEK(cylinder, head)                    \
    {                                           \
        0x07, BYTES(0, 0, 0, cylinder, 0, head) \
    }
#define EXTENT(mask, last_cylinder, last_head)                                                \
    {                                                                                         \
        0x63, BYTES(mask, 0xC0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, last_cylinder, 0, last_head) \
    }
#define LOCATE(operation, count, cylinder, head, record)                                                    \
    {                                                                                                       \
        0x47, BYTES(operation, 0, 0, count, 0, cylinder, 0, head, 0, cylinder, 0, head, record, 0xFF, 0, 0) \
    }
/* Searches the first count area after a seek. There is no TIC, so the command that a match skips is a dummy. */
#define FIND_RECORD_ZERO(cylinder, head)                          \
    SEEK(cylinder, head), {0x31, BYTES(0, cylinder, 0, head, 0)}, \
    {                                                             \
        0x08, NULL, 0, 0                                          \
    }
#define RUN(rig, ...) \
    rig_program(rig, (struct rig_ccw[]){__VA_ARGS__}, sizeof((struct rig_ccw[]){__VA_ARGS__}) / sizeof(struct rig_ccw))
