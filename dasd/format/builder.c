#include "dasd/format/builder.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "dasd/format/pack.h"

enum { BUFFER_SIZE = 1 << 20, START_SYNC_EVERY = 16 };

struct cckd_builder {
    struct cckd_layout layout;
    uint32_t index; /* of the table that is being filled, if `table_needed` */
    bool table_needed;
    struct cckd_table table;
    uint64_t end;
    unsigned drains;
    size_t buffered; /* the last bytes before `end` */
    uint8_t buffer[BUFFER_SIZE];
};

struct cckd_builder *cckd_builder_create(struct file *file, const struct device_header *header,
                                         const struct volume_identity *geometry)
{
    struct cckd_builder *builder = NEW(struct cckd_builder);
    cckd_layout_make(&builder->layout, file, header, geometry);
    builder->end = cckd_data_start(&builder->layout);
    return builder;
}

void cckd_builder_destroy(struct cckd_builder *builder)
{
    cckd_layout_free(&builder->layout);
    free(builder);
}

const struct cckd_layout *cckd_builder_layout(const struct cckd_builder *builder)
{
    return &builder->layout;
}

static bool drain(struct cckd_builder *builder, struct error *error)
{
    struct span bytes = {builder->buffer, builder->buffered};
    builder->buffered = 0;
    if (++builder->drains % START_SYNC_EVERY == 0)
        file_start_sync(builder->layout.file);
    return file_write(builder->layout.file, builder->end - bytes.length, bytes, error);
}

static bool append(struct cckd_builder *builder, struct span bytes, struct error *error)
{
    if (builder->end + bytes.length > cckd_size_limit(&builder->layout))
        return FAIL(error, "%s would pass 4 GiB; use the 64-bit format", builder->layout.file->path);
    if (builder->buffered + bytes.length > BUFFER_SIZE && !drain(builder, error))
        return false;
    memcpy(builder->buffer + builder->buffered, bytes.data, bytes.length);
    builder->buffered += bytes.length;
    builder->end += bytes.length;
    return true;
}

static bool finish_table(struct cckd_builder *builder, struct error *error)
{
    uint8_t bytes[CCKD_TABLE_MOST_SIZE];
    if (!builder->table_needed)
        return true;
    builder->table_needed = false;
    builder->layout.level1[builder->index] = builder->end;
    cckd_encode_table(&builder->layout, &builder->table, bytes);
    return append(builder, (struct span){bytes, cckd_table_size(&builder->layout)}, error);
}

bool cckd_builder_add(struct cckd_builder *builder, uint32_t unit, const struct packed_unit *packed,
                      struct error *error)
{
    uint32_t index = unit / CCKD_TABLE_ENTRIES;
    if (index != builder->index && !finish_table(builder, error))
        return false;
    struct cckd_entry entry = cckd_entry_for(packed, builder->end);
    if (!builder->table_needed) {
        struct cckd_entry implied = cckd_implied_entry(&builder->layout, builder->layout.level1[index]);
        if (entry.offset == implied.offset && entry.length == implied.length)
            return true;
        for (size_t i = 0; i < CCKD_TABLE_ENTRIES; i++)
            builder->table.entries[i] = implied;
        builder->table_needed = true;
        builder->index = index;
    }
    builder->table.entries[unit % CCKD_TABLE_ENTRIES] = entry;
    return packed->form != PACKED_IMAGE || append(builder, (struct span){packed->bytes, packed->length}, error);
}

bool cckd_builder_finish(struct cckd_builder *builder, struct error *error)
{
    struct cckd_layout *layout = &builder->layout;
    if (!finish_table(builder, error) || !drain(builder, error))
        return false;
    uint8_t header[DEVICE_HEADER_SIZE];
    device_header_encode(&layout->header, header);
    layout->totals = (struct cckd_totals){.size = builder->end, .used = builder->end};
    return cckd_write_level1(layout, error) && cckd_write_header(layout, error) &&
           file_write(layout->file, 0, (struct span){header, sizeof header}, error) && file_sync(layout->file, error);
}

static bool build(struct file *file, const struct device_header *header, const struct volume_identity *geometry,
                  const struct packed_source *source, struct error *error)
{
    struct cckd_builder *builder = cckd_builder_create(file, header, geometry);
    struct packed_unit packed;
    bool done = true;
    for (uint32_t unit = 0; done && source && unit < geometry->units; unit++)
        done = source->fetch(source->context, unit, &packed, error) && cckd_builder_add(builder, unit, &packed, error);
    done = done && cckd_builder_finish(builder, error);
    cckd_builder_destroy(builder);
    return done;
}

struct store *cckd_replace(struct file_layer *layer, const char *path, const struct file *model,
                           const struct device_header *header, const struct volume_identity *geometry,
                           const struct packed_source *source, bool may_exist, struct error *error)
{
    char *target = file_real_path(path), *temporary = file_temporary_path(path);
    /* What a killed process left is taken over, but only under the lock. */
    struct file *file = file_open(layer, temporary, file_exists(temporary) ? FILE_WRITE : FILE_CREATE, error);
    bool ours = file && file_lock(file, 0, FILE_ALL_PARTS, error);
    if (ours && model)
        file_copy_permissions(file, model);
    bool done = ours && file_truncate(file, 0, error) && build(file, header, geometry, source, error);
    if (done && !may_exist && file_exists(target))
        done = FAIL(error, "%s has just been made by another process; give each user shadow files of its own", path);
    struct store *store = done ? cckd_open(file, error) : NULL; /* first, so that nothing can fail after the rename */
    if (store && file_rename(layer, temporary, target, error)) {
        free(file->path);
        file->path = alloc_string(path);
    } else {
        struct error ignored;
        if (ours)
            file_remove(layer, temporary, &ignored);
        if (store)
            store->ops->close(store);
        else if (!done)
            file_close(file);
        store = NULL;
    }
    free(temporary);
    free(target);
    return store;
}

struct rewriting {
    struct store *store;
    const struct rewrite *rewrite;
};

static bool fetch_stored(void *context, uint32_t unit, struct packed_unit *packed, struct error *error)
{
    const struct rewriting *rewriting = context;
    if (rewriting->rewrite->advance && unit % CCKD_TABLE_ENTRIES == 0)
        rewriting->rewrite->advance(rewriting->rewrite->context, unit);
    enum store_result result = rewriting->store->ops->load_packed(rewriting->store, unit, packed, error);
    return result == STORE_FOUND || result == STORE_ABSENT;
}

struct store *cckd_rewrite(struct store *store, const struct rewrite *rewrite, struct error *error)
{
    struct device_header header = store->header;
    header.open = rewrite->open;
    header.format.wide = rewrite->wide;
    header.format.big_endian = rewrite->big_endian;
    return cckd_replace(store->file->layer, rewrite->path, store->file, &header, &store->geometry,
                        &(struct packed_source){fetch_stored, &(struct rewriting){store, rewrite}}, true, error);
}
