#include "dasd/shadows.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "dasd/format/builder.h"
#include "dasd/format/space.h"
#include "dasd/geometry.h"
#include "dasd/image/state.h"

enum { MERGE_BATCH_UNITS = 512 };

/* Takes `upkeep` if it succeeds. */
static bool start_looking(struct image *image, struct error *error)
{
    if (!image->volume.identified)
        return FAIL(error, "%s has not answered yet; try again once its server is up", image->volume.name);
    pthread_mutex_lock(&image->upkeep);
    return true;
}

static bool start_changing(struct image *image, struct error *error)
{
    if (!start_looking(image, error))
        return false;
    if (!image->watcher && !image->volume.identity.read_only)
        return true;
    error_set(error,
              image->watcher ? "%s is being copied; try again when that is done"
                             : "%s is read-only; give it sf= in its device statement",
              image->volume.name);
    pthread_mutex_unlock(&image->upkeep);
    return false;
}

static void hold_writes(struct image *image)
{
    pthread_mutex_lock(&image->lock);
    image->hold = HOLD_WRITES;
    pthread_mutex_unlock(&image->lock);
}

/* Returns with `lock` held, and nobody else using the chain or the journal. */
static void hold_everything(struct image *image)
{
    pthread_mutex_lock(&image->lock);
    image->hold = HOLD_EVERYTHING;
    while (image->file_users)
        pthread_cond_wait(&image->quieter, &image->lock);
    image_drop_load(image);
}

static bool finish(struct image *image, bool done)
{
    pthread_mutex_lock(&image->lock);
    image->hold = HOLD_NOTHING;
    pthread_mutex_unlock(&image->upkeep);
    image_unlock_and_wake(image);
    return done;
}

/* With writes held and the journal empty: makes `top` the newest of `count` files. Closes any that drops out. */
static void change_top(struct image *image, unsigned count, struct store *top)
{
    struct chain *chain = &image->chain;
    struct journal *fresh = image_make_journal(image, top), *old_journal = image->journal;
    struct store *dropped = count <= chain->count ? chain_top(chain) : NULL;
    hold_everything(image);
    chain->count = count;
    chain->stores[count - 1] = top;
    image->journal = fresh;
    image->turned = false;
    pthread_mutex_unlock(&image->lock);
    journal_destroy(old_journal);
    if (dropped)
        dropped->ops->close(dropped);
}

/* Until a change of names is on the disk, a power cut could bring back a file that hides or lacks later writes.
 * So after a failure they are refused, and each checkpoint tries again. */
static bool sync_names(struct image *image, const char *path, struct error *error)
{
    if (file_sync_folder(image->chain.layer, path, error))
        return true;
    free(image->unsynced_name);
    image->unsynced_name = alloc_string(path);
    pthread_mutex_lock(&image->lock);
    image_note_trouble(image, error);
    pthread_mutex_unlock(&image->lock);
    return false;
}

static bool add_shadow(struct image *image, struct error *error)
{
    struct chain *chain = &image->chain;
    struct store *old = chain_top(chain);
    if (!image->options.shadows)
        return FAIL(error, "%s has no name for shadow files; add sf= to its device statement, or use the sf= command",
                    image->volume.name);
    if (!image_checkpoint(image, error)) /* the bulk of it, before writes have to wait */
        return false;
    hold_writes(image);
    struct store *shadow = image_settle(image, error) ? chain_make_next(chain, error) : NULL;
    if (!shadow)
        return false;
    change_top(image, chain->count + 1, shadow);
    return sync_names(image, shadow->file->path, error) && old->ops->set_writable(old, false, error);
}

bool shadows_add(struct volume *volume, struct error *error)
{
    struct image *image = image_of(volume);
    return start_changing(image, error) && finish(image, add_shadow(image, error));
}

/* A merge copies the shadow's units down while the guest carries on, and then again those that changed meanwhile.
 * The shadow hides all of them until it is removed, so the volume reads the same wherever this stops. */
struct merge {
    struct watcher watcher;
    struct image *image;
    struct store *top, *lower;
    bool *changed; /* by unit */
    uint8_t bytes[UNIT_MOST_SIZE];
    struct packed_unit packed;
};

static void note_changed(struct watcher *watcher, uint32_t unit)
{
    CONTAINER_OF(watcher, struct merge, watcher)->changed[unit] = true;
}

static bool merge_pass(struct merge *merge, struct error *error)
{
    struct image *image = merge->image;
    struct store *lower = merge->lower;
    for (uint32_t unit = 0, copied = 0; unit < image->chain.geometry.units; unit++) {
        if (!merge->changed[unit])
            continue;
        merge->changed[unit] = false;
        if (merge->top->ops->load_packed(merge->top, unit, &merge->packed, error) == STORE_ABSENT)
            continue;
        size_t length;
        if (chain_load(&image->chain, unit, merge->bytes, &length, error) != STORE_FOUND ||
            !lower->ops->save(lower, &(struct unit_change){unit, {merge->bytes, length}, 0, length},
                              image_packing(image, lower), error))
            return false;
        if (++copied % MERGE_BATCH_UNITS == 0 && !(lower->ops->flush(lower, error) && image_checkpoint(image, error)))
            return false;
    }
    return lower->ops->flush(lower, error);
}

/* Leaves writes held. */
static bool merge_down(struct image *image, struct store *lower, struct error *error)
{
    size_t units = image->chain.geometry.units;
    struct merge *merge = NEW(struct merge);
    merge->watcher.before_save = note_changed;
    merge->image = image;
    merge->top = chain_top(&image->chain);
    merge->lower = lower;
    merge->changed = memset(alloc_bytes(units), true, units);
    image->watcher = &merge->watcher;
    bool done = image_checkpoint(image, error) && merge_pass(merge, error);
    if (done)
        hold_writes(image);
    done = done && image_settle(image, error) && merge_pass(merge, error);
    image->watcher = NULL;
    free(merge->changed);
    free(merge);
    return done;
}

/* The newest file is gone: so is whatever was written to it, or waits to be. */
static void forget_contents(struct image *image)
{
    pthread_mutex_lock(&image->lock);
    image_release_slots(image, &image->changed);
    image_release_slots(image, &image->frozen);
    cache_forget(image->pool->cache, image);
    image->current_stale = image->replaced = true;
    image->troubled = false;
    image->epoch_bytes = image->used_units = 0;
    image->committed = image->synced = image->written;
    pthread_mutex_unlock(&image->lock);
}

/* With writes held. Writes go next to `lower` if that is writable, or else to an empty shadow. */
static bool drop_top(struct image *image, struct store *lower, bool discarding, struct error *error)
{
    struct chain *chain = &image->chain;
    bool emptied = !store_is_writable(lower);
    char *path = alloc_string(chain_top(chain)->file->path), *journal = chain_journal_path(chain, chain_top(chain));
    struct store *top = lower;
    if (emptied)
        top = chain_make_shadow(chain, chain->count - 1, error);
    else if (!file_remove(chain->layer, path, error))
        top = NULL;
    bool done = top;
    if (done) {
        change_top(image, chain->count - !emptied, top);
        if (discarding)
            forget_contents(image);
        done = sync_names(image, path, error) && file_remove(chain->layer, journal, error);
    }
    free(journal);
    free(path);
    return done;
}

static bool open_for_merge(const struct image *image, struct store *lower, bool protected, enum shadow_removal how,
                           struct error *error)
{
    if (!lower->file)
        return FAIL(error, "the base, %s, is on a server; use nomerge, or merge into a new file with dasdcopy",
                    image->volume.name);
    if (protected && how != SHADOW_FORCE)
        return FAIL(error, "%s is read-only; add force to merge into it, or nomerge to discard the shadow",
                    lower->file->path);
    if (lower->ops->set_writable(lower, true, error))
        return true;
    error_add_place(error, "cannot merge");
    return false;
}

static bool remove_shadow(struct image *image, enum shadow_removal how, struct error *error)
{
    struct chain *chain = &image->chain;
    if (chain->count == 1)
        return FAIL(error, "%s has no shadow file", image->volume.name);
    struct store *lower = chain->stores[chain->count - 2];
    bool protected = chain->count == 2 && chain->base_protected, done;
    struct error ignored;
    if (how == SHADOW_DISCARD) {
        hold_writes(image);
        image_settle(image, &ignored); /* a full disk must not stand in the way of freeing it */
        if (!protected && !lower->ops->set_writable(lower, true, &ignored))
            lower->ops->set_writable(lower, false, &ignored);
        done = drop_top(image, lower, true, error);
    } else {
        done = open_for_merge(image, lower, protected, how, error) && merge_down(image, lower, error) &&
               (!protected || lower->ops->set_writable(lower, false, error)) && drop_top(image, lower, false, error);
    }
    if (lower != chain_top(chain) && lower->file)
        lower->ops->set_writable(lower, false, &ignored);
    return done;
}

bool shadows_remove(struct volume *volume, enum shadow_removal how, struct error *error)
{
    struct image *image = image_of(volume);
    return start_changing(image, error) && finish(image, remove_shadow(image, how, error));
}

static bool check_compressed(const struct image *image, struct error *error)
{
    return chain_top(&image->chain)->header.format.compressed ||
           FAIL(error, "%s is not compressed and has no shadow file", image->volume.name);
}

static void keep_journal_fresh(void *context, uint32_t done)
{
    (void)done;
    const struct image *image = context;
    struct error ignored; /* the next write finds it too */
    if (image->journal)
        journal_announce(image->journal, &ignored);
}

/* Writes go on into the journal, which fits the new file as well as the old. */
static bool compact(struct image *image, struct error *error)
{
    struct store *old = chain_top(&image->chain);
    if (!check_compressed(image, error) || !image_checkpoint(image, error))
        return false;
    const struct image_format *format = &old->header.format;
    struct store *fresh = cckd_rewrite(
        old, &(struct rewrite){old->file->path, format->wide, format->big_endian, true, keep_journal_fresh, image},
        error);
    if (!fresh)
        return false;
    hold_everything(image);
    image->chain.stores[image->chain.count - 1] = fresh;
    if (image->journal)
        journal_set_image(image->journal, fresh->file);
    pthread_mutex_unlock(&image->lock);
    old->ops->close(old);
    return sync_names(image, fresh->file->path, error);
}

bool shadows_compact(struct volume *volume, struct error *error)
{
    struct image *image = image_of(volume);
    return start_changing(image, error) && finish(image, compact(image, error));
}

bool shadows_check(struct volume *volume, enum check_level level, const struct check_listener *listener,
                   struct check_result *result, struct error *error)
{
    struct image *image = image_of(volume);
    return start_looking(image, error) &&
           finish(image, check_compressed(image, error) &&
                             (volume->identity.read_only || image_checkpoint(image, error)) &&
                             cckd_check(chain_top(&image->chain)->file, level, listener, result, error));
}

static bool set_pattern(struct image *image, const char *pattern, struct error *error)
{
    struct image_options options = image->options;
    unsigned existing;
    options.shadows = pattern;
    if (image->chain.count > 1)
        return FAIL(error, "%s has shadow files under the old name; remove them with sf- first", image->volume.name);
    if (!chain_count_shadows(&options, &existing, error))
        return false;
    if (existing)
        return FAIL(error, "files named like %s exist already; choose another name", pattern);
    free((char *)image->options.shadows);
    image->options.shadows = alloc_string(pattern);
    return true;
}

bool shadows_set_pattern(struct volume *volume, const char *pattern, struct error *error)
{
    struct image *image = image_of(volume);
    return start_changing(image, error) && finish(image, set_pattern(image, pattern, error));
}

static bool describe_file(const struct store *store, struct image_file *file, struct error *error)
{
    if (!store->file)
        return true;
    *file = (struct image_file){alloc_string(store->file->path), store->header.format.compressed,
                                store_is_writable(store), file_size(store->file), 0};
    struct cckd_layout layout = {0};
    struct space space = {0};
    bool done = !file->compressed || (cckd_read_headers(&layout, store->file, error) &&
                                      cckd_read_level1(&layout, error) && space_survey(&space, &layout, error));
    file->free = space_totals(&space).free;
    extents_free(&space.holes);
    cckd_layout_free(&layout);
    return done;
}

bool shadows_list(struct volume *volume, struct image_files *list, struct error *error)
{
    struct image *image = image_of(volume);
    *list = (struct image_files){0};
    if (!start_looking(image, error))
        return false;
    list->pattern = image->options.shadows ? alloc_string(image->options.shadows) : NULL;
    bool done = true;
    for (; done && list->count < image->chain.count; list->count++)
        done = describe_file(image->chain.stores[list->count], &list->files[list->count], error);
    if (!done)
        shadows_free_list(list);
    return finish(image, done);
}

void shadows_free_list(struct image_files *list)
{
    for (unsigned i = 0; i < list->count; i++)
        free(list->files[i].path);
    free(list->pattern);
    *list = (struct image_files){0};
}
