/* A volume kept in Hercules image files: plain or compressed, with or without shadow files. */
#pragma once

#include "dasd/create.h"
#include "dasd/pool.h"

enum image_access {
    IMAGE_WRITE,     /* a base file that the host will not let us write is treated as below */
    IMAGE_KEEP_BASE, /* `ro`: writes go to a shadow file, or are refused if there is no `sf=` */
    IMAGE_READ,      /* no file is opened for writing */
};

struct image_options {
    const char *path;
    const char *shadows; /* the pattern of `sf=`, or null */
    enum image_access access;
    bool sync_always;        /* a commit also outlives a power cut */
    uint16_t device_type;    /* refuses any other; 0 takes what the file is, and a file with no header as a 3370 */
    uint32_t origin, blocks; /* a minidisk in a plain FBA file; 0 blocks is all the rest */
};

/* Blocks. Finishes what a killed writer left, and is refused while another process writes the files.
 * Fills in the identity up to `serial`; dasd/identity.h does the rest. */
struct volume *image_open(struct image_pool *pool, const struct image_options *options, struct error *error);

/* Puts shadow files over another volume, which is then only read, and takes charge of it unless this fails.
 * The result is identified, with the characteristics of `below`, once that is. `path` is not used. */
struct volume *image_open_over(struct image_pool *pool, struct volume *below, const struct image_options *options,
                               struct error *error);

/* Finds what is wrong with the files' headers, but takes no lock and writes nothing. */
bool image_probe(const struct image_options *options, struct volume_identity *identity, struct error *error);

/* Whether a volume came from one of the above. */
bool volume_is_image(const struct volume *volume);

/* The format of the base file of an identified image. */
struct image_format image_format_of(struct volume *volume);

/* For an image opened with IMAGE_READ: reads a unit past the cache into `to`, which has room for one. It blocks, and
 * any number of threads may call at once. */
bool image_load(struct volume *volume, uint32_t unit, uint8_t *to, size_t *length, struct error *error);
