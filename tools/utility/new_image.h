/* A new image as a utility's output: whole or not at all, with progress. */
#pragma once

#include "base/error.h"
#include "dasd/create.h"

struct new_image {
    const char *path;
    struct volume_identity geometry;
    struct image_format format;
    bool replace; /* never an image that is in use */
    bool quiet;
};

/* Takes -z, -bz2, -0 and -lfs. False for any other word. */
bool new_image_option(struct new_image *image, const char *word);

/* Whether the name that a utility was called by asks for the 64-bit formats, as dasdinit64 does. */
bool new_image_name_is_wide(const char *name);

/* The source's `advance` is not used. */
bool new_image_write(const struct new_image *image, struct image_source source, struct error *error);

/* The same for an image that `make` writes by other means, at the path it is given. */
bool new_image_make(const struct new_image *image, bool (*make)(void *context, const char *path, struct error *error),
                    void *context, struct error *error);

/* Prints a line that says what was written, unless `quiet` is set. */
void new_image_report(const struct new_image *image);
