/* Where the devices of a node find what they share with one another: a listening port, or an adapter. */
#pragma once

struct link_registry;

struct link_registry *link_registry_create(void);
void link_registry_destroy(struct link_registry *registry);

/* Held round all the calls below, and so while a device joins or leaves. Never taken on the loop's thread. */
void link_registry_lock(struct link_registry *registry);
void link_registry_unlock(struct link_registry *registry);

/* `kind` is a constant that the caller chooses, and is compared as text. */
void *link_registry_find(const struct link_registry *registry, const char *kind, unsigned number);
void link_registry_add(struct link_registry *registry, const char *kind, unsigned number, void *item);
/* Under all its names. */
void link_registry_remove(struct link_registry *registry, const void *item);
