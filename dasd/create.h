/* Making new image files. */
#pragma once

#include "dasd/track.h"

struct file_layer;

struct image_format {
    bool compressed;
    bool wide;       /* 64-bit */
    bool one_file;   /* a plain CKD volume is otherwise cut into files of at most 2 GiB */
    bool big_endian; /* this and the rest: compressed only */
    enum compression method;
    int16_t level; /* 1 to 9; any other is the default */
    enum null_track null_track;
};

/* Where a new image's contents come from. */
struct image_source {
    /* Puts a unit, as a volume's `read` gives it, in `to`, which has room for unit_size bytes. Length 0 stands
     * for the format's null track, or for zeros. Units are asked for once each, in ascending order. */
    bool (*fill)(void *context, uint32_t unit, uint8_t *to, size_t *length, struct error *error);
    /* `fill` may run on several threads at once, and then only roughly in order. */
    bool concurrent;
    /* Optional: `done` units have been written. One thread at a time calls it. */
    void (*advance)(void *context, uint32_t done);
    void *context;
};

/* Writes and syncs new files, on all cores and in constant memory. None may exist, and none is left on failure.
 * A volume in several files has "_1", "_2" and so on before the first dot of `path`. */
bool image_create(struct file_layer *layer, const char *path, const struct volume_identity *geometry,
                  const struct image_format *format, const struct image_source *source, struct error *error);

/* How many files image_create makes, and the name of each, from 0. The caller frees it. */
unsigned image_file_count(const struct volume_identity *geometry, const struct image_format *format);
char *image_file_path(const char *path, unsigned index, unsigned count);
