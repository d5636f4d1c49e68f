/* An adapter that has several device numbers. The first of them to be attached makes it, and it lasts until all have
 * been detached. */
#pragma once

#include "ctc/adapter.h"
#include "ctc/host/uplink.h"

/* Packets for a guest that is not reading are dropped beyond this. */
enum { GROUP_QUEUE_MOST = 1 << 20 };

struct group;

struct member {
    struct link_device linked;
    struct group *group;
    uint16_t home; /* its number in the group, whatever the operator has since called it */
    bool attached;
};

struct group_kind {
    const char *type;
    size_t size; /* of a structure that starts with a struct group */
    enum capture_kind capture;
    const struct device_ops *ops;
    /* Calls group_add for each number, the statement's among them. */
    bool (*start)(struct group *group, const struct device_statement *statement, struct error *error);
    /* Without the link's lock; also after a `start` that failed. */
    void (*stop)(struct group *group);
};

struct group {
    struct link link;
    const struct group_kind *kind;
    struct link_registry *registry;
    char *operands;
    uint8_t subsystem;
    size_t count;
    struct member members[LINK_DEVICES_MOST];
};

struct device *group_open(const struct group_kind *kind, const struct device_statement *statement,
                          const struct device_services *services, struct error *error);
bool group_close(struct device *device, struct error *error);

/* Adds consecutive numbers. */
bool group_add(struct group *group, uint16_t first, size_t count, struct error *error);

/* Logs that an option was read, but does nothing here. */
void group_note_operands(const struct group *group, const struct host_operands *operands);

static inline struct member *member_of(struct device *device)
{
    return (struct member *)device;
}

static inline size_t member_index(const struct member *member)
{
    return (size_t)(member - member->group->members);
}

static inline struct device *group_device(struct group *group, size_t index)
{
    return &group->members[index].linked.device;
}
