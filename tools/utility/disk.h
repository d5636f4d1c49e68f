/* A local or remote volume for a utility. Calls wait, and come from one thread at a time. From open to close nobody
 * else changes the volume: guests that share a remote one wait meanwhile. */
#pragma once

#include "dasd/volume.h"

struct disk_name {
    const char *name;    /* a file, or HOST:PORT:DEVNUM */
    const char *shadows; /* sf= */
    const char *key;     /* key=, for a server that wants one */
};

enum disk_use { DISK_READ, DISK_UPDATE };

struct disk;

/* Takes an sf= or key= word, which follows the name on a command line. False for any other. */
bool disk_name_option(struct disk_name *name, const char *word);

bool disk_name_is_remote(const char *name);

struct disk *disk_open(const struct disk_name *given, enum disk_use use, struct error *error);

/* An update is safe once this has succeeded. Takes null too. */
bool disk_close(struct disk *disk, struct error *error);

/* For its name and identity. */
struct volume *disk_volume(const struct disk *disk);

/* As the volume's calls. Errors name the volume and the unit. */
bool disk_read(struct disk *disk, uint32_t unit, struct span *image, struct error *error);
bool disk_write(struct disk *disk, uint32_t unit, uint32_t offset, struct span bytes, struct error *error);
bool disk_used(struct disk *disk, uint32_t *count, struct error *error);

/* Of the last read or write. */
enum volume_status disk_last_status(const struct disk *disk);
