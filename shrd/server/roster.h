/* A small file beside an image that lists the systems which may hold a lease or a reserve, so that a restarted
 * server waits for them. It exists only while it lists one. docs/shared-protocol.md gives the format. */
#pragma once

#include "base/error.h"
#include "base/workers.h"
#include "shrd/wire.h"

struct roster_entry {
    bool extended;
    uint16_t id;                    /* of a classic client, which is listed while it has a reserve */
    uint8_t system[SYSTEM_ID_SIZE]; /* of an extended one */
    char name[SYSTEM_NAME_SIZE];
};

struct roster;

/* Calls `found` for each entry that an earlier server left. */
struct roster *roster_open(const char *home, uint16_t device,
                           void (*found)(void *context, uint32_t slot, const struct roster_entry *entry), void *context,
                           struct error *error);
/* Entries stay in the file. */
void roster_close(struct roster *roster);

/* Returns the entry's slot, or 0 if the file cannot be written. */
uint32_t roster_add(struct roster *roster, const struct roster_entry *entry);
void roster_remove(struct roster *roster, uint32_t slot);

/* Has a worker bring any changes to the disk, or removes the file if it lists nobody. */
void roster_tidy(struct roster *roster, struct workers *workers);
