#include "devices/link/registry.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"

struct entry {
    const char *kind;
    unsigned number;
    void *item;
};

struct link_registry {
    pthread_mutex_t lock;
    struct entry *entries;
    size_t count;
};

struct link_registry *link_registry_create(void)
{
    struct link_registry *registry = NEW(struct link_registry);
    pthread_mutex_init(&registry->lock, NULL);
    return registry;
}

void link_registry_destroy(struct link_registry *registry)
{
    pthread_mutex_destroy(&registry->lock);
    free(registry->entries);
    free(registry);
}

void link_registry_lock(struct link_registry *registry)
{
    pthread_mutex_lock(&registry->lock);
}

void link_registry_unlock(struct link_registry *registry)
{
    pthread_mutex_unlock(&registry->lock);
}

void *link_registry_find(const struct link_registry *registry, const char *kind, unsigned number)
{
    for (size_t i = 0; i < registry->count; i++)
        if (registry->entries[i].number == number && strcmp(registry->entries[i].kind, kind) == 0)
            return registry->entries[i].item;
    return NULL;
}

void link_registry_add(struct link_registry *registry, const char *kind, unsigned number, void *item)
{
    registry->entries = alloc_resize(registry->entries, registry->count + 1, sizeof *registry->entries);
    registry->entries[registry->count++] = (struct entry){kind, number, item};
}

void link_registry_remove(struct link_registry *registry, const void *item)
{
    for (size_t i = registry->count; i-- > 0;)
        if (registry->entries[i].item == item)
            registry->entries[i] = registry->entries[--registry->count];
}
