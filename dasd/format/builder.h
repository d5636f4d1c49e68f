/* Writes a new compressed file from start to end, with no free space. */
#pragma once

#include "dasd/format/layout.h"

struct cckd_builder;

/* The file is empty, and stays the caller's. */
struct cckd_builder *cckd_builder_create(struct file *file, const struct device_header *header,
                                         const struct volume_identity *geometry);
void cckd_builder_destroy(struct cckd_builder *builder);

const struct cckd_layout *cckd_builder_layout(const struct cckd_builder *builder);

/* Units come in ascending order. One that is left out is null, or in a shadow absent. */
bool cckd_builder_add(struct cckd_builder *builder, uint32_t unit, const struct packed_unit *packed,
                      struct error *error);

/* Writes the tables and headers, and syncs. */
bool cckd_builder_finish(struct cckd_builder *builder, struct error *error);

/* Gives a unit to cckd_replace. */
struct packed_source {
    bool (*fetch)(void *context, uint32_t unit, struct packed_unit *packed, struct error *error);
    void *context;
};

/* Builds a file beside `path`, with the permissions of `model` if there is one, and then renames it to `path`.
 * Without a source the file is empty. Returns it locked and writable; on failure `path` is as it was. The caller
 * syncs the folder. */
struct store *cckd_replace(struct file_layer *layer, const char *path, const struct file *model,
                           const struct device_header *header, const struct volume_identity *geometry,
                           const struct packed_source *source, bool may_exist, struct error *error);

struct rewrite {
    const char *path; /* the store's own, or one where there is no file */
    bool wide, big_endian;
    bool open;                                     /* it will be written, and closed, as a store */
    void (*advance)(void *context, uint32_t done); /* optional */
    void *context;
};

/* cckd_replace with the units of a compressed store, which drops its free space. The store goes on reading the old
 * file. */
struct store *cckd_rewrite(struct store *store, const struct rewrite *rewrite, struct error *error);
