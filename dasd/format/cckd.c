/* A compressed file as a store. Nothing in use is ever overwritten: new units and new copies of their level-2 tables
 * go to free space and are synced, then the level-1 entries are switched and synced, and only then is the old space
 * free. A level-1 entry never straddles a sector, so a power cut leaves each table wholly old or wholly new. */
#include <pthread.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "dasd/format/pack.h"
#include "dasd/format/space.h"

enum { LEAST_WORTH_TIDYING = 256 * 1024 };

struct changed_table {
    struct cckd_table table;
    uint64_t offset;
};

struct cckd {
    struct store store;
    struct cckd_layout layout;
    pthread_rwlock_t switching; /* loads hold it from the level-1 entry to the last byte of the unit */
    /* The rest is for the writer. */
    struct space space;
    bool marked_open;
    bool level1_unsynced;
    struct changed_table **changed; /* by level-1 index */
    struct extents taken, replaced; /* since the last flush */
    int64_t slack_change;
    struct extents retired; /* free once the level-1 table is synced */
};

static struct cckd *cckd_of(struct store *store)
{
    return CONTAINER_OF(store, struct cckd, store);
}

static enum store_result load_packed(struct store *store, uint32_t unit, struct packed_unit *packed,
                                     struct error *error)
{
    struct cckd *cckd = cckd_of(store);
    struct cckd_entry entry;
    pthread_rwlock_rdlock(&cckd->switching);
    enum store_result result = cckd_read_entry(&cckd->layout, unit, &entry, error)
                                   ? cckd_read_packed(&cckd->layout, unit, entry, packed, error)
                                   : STORE_FAILED;
    pthread_rwlock_unlock(&cckd->switching);
    return result;
}

static enum store_result load(struct store *store, uint32_t unit, uint8_t *to, size_t *length, struct error *error)
{
    struct packed_unit packed;
    enum store_result result = load_packed(store, unit, &packed, error);
    return result == STORE_FOUND ? cckd_unpack(&cckd_of(store)->layout, unit, &packed, to, length, error) : result;
}

static void forget_tables(struct cckd *cckd)
{
    for (uint32_t i = 0; i < cckd->layout.tables; i++) {
        free(cckd->changed[i]);
        cckd->changed[i] = NULL;
    }
    cckd->taken.count = cckd->replaced.count = 0;
    cckd->slack_change = 0;
}

/* Undoes everything since the last flush, and fails. */
static bool abandon(struct cckd *cckd)
{
    space_give(&cckd->space, &cckd->taken);
    forget_tables(cckd);
    return false;
}

static void count_room(struct cckd *cckd)
{
    const struct cckd_layout *layout = &cckd->layout;
    uint64_t each = layout->geometry.unit_size + PACKED_HEADER_SIZE + cckd_table_size(layout);
    uint64_t places = space_count_places(&cckd->space, each, cckd_size_limit(layout));
    cckd->store.room_units = places < UINT32_MAX ? places : UINT32_MAX;
}

/* The free list is about to be overwritten, so nobody may trust it any longer. */
static bool mark_open(struct cckd *cckd, struct error *error)
{
    if (cckd->marked_open)
        return true;
    cckd->layout.options |= CCKD_OPEN | CCKD_WRITTEN;
    return cckd->marked_open = cckd_write_header(&cckd->layout, error) && file_sync(cckd->layout.file, error);
}

static bool write_at(struct cckd *cckd, uint64_t offset, struct span bytes, struct error *error)
{
    if (!offset)
        return FAIL(error, "%s has reached 4 GiB; convert it with `hercplex convto64`", cckd->layout.file->path);
    extents_add(&cckd->taken, (struct extent){offset, bytes.length, 0});
    return mark_open(cckd, error) && file_write(cckd->layout.file, offset, bytes, error);
}

static struct cckd_table *change_table(struct cckd *cckd, uint32_t index, struct error *error)
{
    if (!cckd->changed[index]) {
        cckd->changed[index] = NEW(struct changed_table);
        if (!cckd_read_table(&cckd->layout, index, &cckd->changed[index]->table, error))
            return NULL;
    }
    return &cckd->changed[index]->table;
}

/* `offset` has been taken for the unit's image, if it has one. */
static bool put_unit(struct cckd *cckd, uint32_t unit, const struct packed_unit *packed, uint64_t offset,
                     struct error *error)
{
    if (packed->form == PACKED_IMAGE && !write_at(cckd, offset, (struct span){packed->bytes, packed->length}, error))
        return false;
    struct cckd_table *table = change_table(cckd, unit / CCKD_TABLE_ENTRIES, error);
    if (!table)
        return false;
    struct cckd_entry *entry = &table->entries[unit % CCKD_TABLE_ENTRIES];
    if (cckd_is_offset(entry->offset)) {
        extents_add(&cckd->replaced, (struct extent){entry->offset, entry->size, 0});
        cckd->slack_change -= entry->size - entry->length;
    }
    *entry = cckd_entry_for(packed, offset);
    if (packed->form == PACKED_IMAGE && unit >= cckd->store.used_units)
        cckd->store.used_units = unit + 1;
    return true;
}

static bool save(struct store *store, const struct unit_change *change, struct packing packing, struct error *error)
{
    struct cckd *cckd = cckd_of(store);
    struct packed_unit packed;
    cckd_pack(&cckd->layout, change->unit, change->image, packing, &packed);
    uint64_t offset = packed.length ? space_take(&cckd->space, packed.length, cckd_size_limit(&cckd->layout)) : 0;
    return put_unit(cckd, change->unit, &packed, offset, error) || abandon(cckd);
}

static bool write_tables(struct cckd *cckd, bool *any, struct error *error)
{
    const struct cckd_layout *layout = &cckd->layout;
    uint8_t bytes[CCKD_TABLE_MOST_SIZE];
    struct span encoded = {bytes, cckd_table_size(layout)};
    for (uint32_t index = 0; index < layout->tables; index++) {
        struct changed_table *changed = cckd->changed[index];
        if (!changed)
            continue;
        *any = true;
        cckd_encode_table(layout, &changed->table, bytes);
        changed->offset = space_take(&cckd->space, encoded.length, cckd_size_limit(layout));
        if (!write_at(cckd, changed->offset, encoded, error))
            return false;
        if (cckd_is_offset(layout->level1[index]))
            extents_add(&cckd->replaced, (struct extent){layout->level1[index], encoded.length, 0});
    }
    return !*any || file_sync(layout->file, error);
}

static void switch_tables(struct cckd *cckd)
{
    pthread_rwlock_wrlock(&cckd->switching);
    for (uint32_t index = 0; index < cckd->layout.tables; index++)
        if (cckd->changed[index])
            cckd->layout.level1[index] = cckd->changed[index]->offset;
    pthread_rwlock_unlock(&cckd->switching);
    for (size_t i = 0; i < cckd->replaced.count; i++)
        extents_add(&cckd->retired, cckd->replaced.items[i]);
    cckd->space.slack += cckd->slack_change;
    cckd->level1_unsynced = true;
    forget_tables(cckd);
}

static bool flush(struct store *store, struct error *error)
{
    struct cckd *cckd = cckd_of(store);
    bool any = false;
    if (!write_tables(cckd, &any, error))
        return abandon(cckd);
    if (any)
        switch_tables(cckd);
    if (!cckd->level1_unsynced)
        return true;
    if (!cckd_write_level1(&cckd->layout, error) || !file_sync(store->file, error))
        return false;
    cckd->level1_unsynced = false;
    space_give(&cckd->space, &cckd->retired);
    count_room(cckd);
    return file_size(store->file) <= cckd->space.end || file_truncate(store->file, cckd->space.end, error);
}

/* Lists what lies past `mark`: units by number, and tables with no length by their first unit. */
static bool list_outliers(const struct cckd_layout *layout, uint64_t mark, struct extents *list, struct error *error)
{
    for (uint32_t index = 0; index < layout->tables; index++) {
        struct cckd_table table;
        if (!cckd_is_offset(layout->level1[index]))
            continue;
        if (!cckd_read_table(layout, index, &table, error))
            return false;
        if (layout->level1[index] >= mark)
            extents_add(list, (struct extent){layout->level1[index], 0, index * CCKD_TABLE_ENTRIES});
        for (uint32_t i = 0; i < CCKD_TABLE_ENTRIES; i++) {
            struct cckd_entry entry = table.entries[i];
            if (cckd_is_offset(entry.offset) && entry.offset >= mark)
                extents_add(list, (struct extent){entry.offset, entry.length, index * CCKD_TABLE_ENTRIES + i});
        }
    }
    extents_sort(list);
    return true;
}

/* Moves the last things in the file to holes before them, until one finds none. */
static bool move_outliers(struct cckd *cckd, const struct extents *outliers, size_t budget, struct error *error)
{
    struct packed_unit packed;
    packed.form = PACKED_IMAGE;
    for (size_t i = outliers->count, moved = 0; i-- > 0 && moved < budget;) {
        struct extent outlier = outliers->items[i];
        if (!outlier.length) {
            if (!change_table(cckd, outlier.owner / CCKD_TABLE_ENTRIES, error))
                return false;
            continue;
        }
        packed.length = outlier.length;
        if (!file_read(cckd->layout.file, outlier.offset, packed.bytes, packed.length, error))
            return false;
        uint64_t offset = space_take(&cckd->space, outlier.length, outlier.offset);
        if (!offset)
            break;
        if (!put_unit(cckd, outlier.owner, &packed, offset, error))
            return false;
        moved += outlier.length;
    }
    return true;
}

static bool tidy(struct store *store, size_t budget, bool *more, struct error *error)
{
    struct cckd *cckd = cckd_of(store);
    struct cckd_totals before = space_totals(&cckd->space);
    uint64_t holes = before.free - before.slack;
    *more = false;
    if (holes < LEAST_WORTH_TIDYING || holes < before.size / 16)
        return true;
    struct extents outliers = {0};
    bool done = list_outliers(&cckd->layout, before.size - holes, &outliers, error) &&
                move_outliers(cckd, &outliers, budget, error);
    extents_free(&outliers);
    if (!done)
        return abandon(cckd);
    done = flush(store, error);
    *more = cckd->space.end < before.size;
    return done;
}

static bool settle(struct store *store, struct error *error)
{
    struct cckd *cckd = cckd_of(store);
    struct cckd_layout *layout = &cckd->layout;
    if (!store->file->writable || !(layout->options & CCKD_OPEN))
        return true;
    if (!flush(store, error) || !mark_open(cckd, error) || !file_truncate(store->file, cckd->space.end, error) ||
        !space_write_list(&cckd->space, layout, error) || !file_sync(store->file, error))
        return false;
    cckd->marked_open = false;
    layout->options &= ~(CCKD_OPEN | CCKD_SPACE_ERRORS);
    if (cckd_write_header(layout, error) && file_sync(store->file, error))
        return true;
    layout->options |= CCKD_OPEN;
    return false;
}

static bool prepare_to_write(struct cckd *cckd, struct error *error)
{
    /* A killed writer's last level-1 table may not be on the disk yet, and the space that it frees is not ours until
     * it is. mark_open syncs before the first write, so that takes no more than leaving marked_open false. */
    cckd->marked_open = false;
    cckd->retired.count = 0;
    if (!space_survey(&cckd->space, &cckd->layout, error))
        return false;
    count_room(cckd);
    return true;
}

static bool set_writable(struct store *store, bool writable, struct error *error)
{
    if (writable == store->file->writable)
        return true;
    if (!(writable ? prepare_to_write(cckd_of(store), error) : settle(store, error)))
        return false;
    return file_set_writable(store->file, writable, error);
}

static void close_cckd(struct store *store)
{
    struct cckd *cckd = cckd_of(store);
    if (cckd->changed)
        forget_tables(cckd);
    free(cckd->changed);
    extents_free(&cckd->space.holes);
    extents_free(&cckd->taken);
    extents_free(&cckd->replaced);
    extents_free(&cckd->retired);
    cckd_layout_free(&cckd->layout);
    pthread_rwlock_destroy(&cckd->switching);
    file_close(store->file);
    free(cckd);
}

static const struct store_ops cckd_ops = {
    .load = load,
    .load_packed = load_packed,
    .save = save,
    .flush = flush,
    .tidy = tidy,
    .settle = settle,
    .set_writable = set_writable,
    .close = close_cckd,
};

/* Checks the level-1 table, and finds the last unit that has an image. */
static bool inspect(struct cckd *cckd, struct error *error)
{
    const struct cckd_layout *layout = &cckd->layout;
    uint64_t size = file_size(layout->file);
    for (uint32_t index = layout->tables; index-- > 0;) {
        struct cckd_table table;
        if (!cckd_is_offset(layout->level1[index]))
            continue;
        if (!cckd_within(layout, layout->level1[index], cckd_table_size(layout), size))
            return FAIL(error, "%s: level-2 table %u lies outside the file; repair the file with `hercplex cckdcdsk`",
                        layout->file->path, index);
        if (cckd->store.used_units)
            continue;
        if (!cckd_read_table(layout, index, &table, error))
            return false;
        for (uint32_t i = CCKD_TABLE_ENTRIES; !cckd->store.used_units && i-- > 0;)
            if (cckd_is_offset(table.entries[i].offset))
                cckd->store.used_units = index * CCKD_TABLE_ENTRIES + i + 1;
    }
    return true;
}

struct store *cckd_open(struct file *file, struct error *error)
{
    struct cckd *cckd = NEW(struct cckd);
    struct store *store = &cckd->store;
    store->ops = &cckd_ops;
    store->file = file;
    pthread_rwlock_init(&cckd->switching, NULL);
    if (!cckd_read_headers(&cckd->layout, file, error) || !cckd_read_level1(&cckd->layout, error) ||
        !inspect(cckd, error) || (file->writable && !prepare_to_write(cckd, error))) {
        close_cckd(store);
        return NULL;
    }
    store->header = cckd->layout.header;
    store->geometry = cckd->layout.geometry;
    cckd->changed = alloc_zeroed(cckd->layout.tables, sizeof(struct changed_table *));
    return store;
}
