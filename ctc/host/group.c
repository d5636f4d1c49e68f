#include "ctc/host/group.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/log.h"
#include "base/text.h"
#include "devices/link/registry.h"

static unsigned key_of(uint8_t subsystem, uint16_t number)
{
    return (unsigned)subsystem << 16 | number;
}

static struct member *find_member(struct group *group, uint16_t number)
{
    for (size_t i = 0; i < group->count; i++)
        if (group->members[i].home == number)
            return &group->members[i];
    return NULL;
}

bool group_add(struct group *group, uint16_t first, size_t count, struct error *error)
{
    if (group->count + count > LINK_DEVICES_MOST || first + count > UINT16_MAX + 1)
        return FAIL(error, "there is no room for %zu devices from %04X; use fewer, or lower numbers", count, first);
    for (uint16_t number = first; count--; number++) {
        if (find_member(group, number) ||
            link_registry_find(group->registry, group->kind->type, key_of(group->subsystem, number)))
            return FAIL(error, "%04X belongs to an adapter already; give each its own numbers, lowest first", number);
        const struct device_statement statement = {.subsystem = group->subsystem, .number = number};
        struct member *member = &group->members[group->count++];
        link_device_init(&member->linked, &group->link, group->kind->ops, &statement, ADAPTER_SENSE_LENGTH);
        member->group = group;
        member->home = number;
    }
    return true;
}

void group_note_operands(const struct group *group, const struct host_operands *operands)
{
    if (operands->ineffective)
        log_message("HPX5003I", "%s %s: %s has no effect here", group->link.name, group->link.type,
                    operands->ineffective);
}

static size_t list_missing(struct link *link, uint16_t *numbers)
{
    const struct group *group = (struct group *)link;
    size_t count = 0;
    for (size_t i = 0; i < group->count; i++)
        if (!group->members[i].attached)
            numbers[count++] = group->members[i].home;
    return count;
}

static void destroy(struct group *group)
{
    group->kind->stop(group);
    link_registry_remove(group->registry, group);
    link_destroy(&group->link);
    free(group->operands);
    free(group);
}

static struct group *create(const struct group_kind *kind, const struct device_statement *statement,
                            const struct device_services *services, struct error *error)
{
    struct group *group = alloc_zeroed(1, kind->size);
    link_init(&group->link, kind->type, statement, services->loop, kind->capture);
    group->link.list_missing = list_missing;
    group->kind = kind;
    group->registry = services->links;
    group->subsystem = statement->subsystem;
    group->operands = words_join(statement->count, statement->operands);
    if (!kind->start(group, statement, error)) {
        destroy(group);
        return NULL;
    }
    for (size_t i = 0; i < group->count; i++)
        link_registry_add(group->registry, kind->type, key_of(group->subsystem, group->members[i].home), group);
    return group;
}

static struct device *join(struct group *group, const struct device_statement *statement, struct error *error)
{
    struct member *member = find_member(group, statement->number);
    char *operands = words_join(statement->count, statement->operands);
    const bool agrees = strcmp(operands, group->operands) == 0;
    free(operands);
    if (member->attached || !agrees) {
        error_set(error, "this number belongs to the %s at %s; %s", group->link.type, group->link.name,
                  member->attached ? "choose another" : "give it the same operands, or detach that adapter first");
        return NULL;
    }
    member->attached = true;
    member->linked.device.number = statement->number;
    return &member->linked.device;
}

struct device *group_open(const struct group_kind *kind, const struct device_statement *statement,
                          const struct device_services *services, struct error *error)
{
    link_registry_lock(services->links);
    struct group *group =
        link_registry_find(services->links, kind->type, key_of(statement->subsystem, statement->number));
    if (!group)
        group = create(kind, statement, services, error);
    struct device *device = group ? join(group, statement, error) : NULL;
    link_registry_unlock(services->links);
    return device;
}

bool group_close(struct device *device, struct error *error)
{
    (void)error;
    struct group *group = member_of(device)->group;
    struct link_registry *registry = group->registry;
    uint16_t missing[LINK_DEVICES_MOST];
    link_registry_lock(registry);
    member_of(device)->attached = false;
    if (list_missing(&group->link, missing) == group->count)
        destroy(group);
    link_registry_unlock(registry);
    return true;
}
