/* Moves writes from the journal and the cache into the image. Writes carry on meanwhile: the units of the epoch are
 * frozen, and a write to one of them goes to a copy. */
#include <stdlib.h>

#include "base/clock.h"
#include "base/log.h"
#include "dasd/image/state.h"

struct packing image_packing(const struct image *image, const struct store *store)
{
    int method = image->pool->settings[SETTING_METHOD], level = image->pool->settings[SETTING_LEVEL];
    return (struct packing){method < 0 ? store->header.format.method : (enum compression)method,
                            level < 0 ? store->header.format.level : level};
}

void image_release_slots(struct image *image, struct slots *slots)
{
    for (size_t i = 0; i < slots->count; i++) {
        struct cached *slot = slots->items[i];
        slot->frozen = false;
        slot->dirty_from = slot->dirty_to = 0;
        cache_release(image->pool->cache, slot);
    }
    image->pool->changed_slots -= slots->count;
    slots->count = 0;
}

static int by_unit(const void *left, const void *right)
{
    uint32_t a = (*(struct cached *const *)left)->unit, b = (*(struct cached *const *)right)->unit;
    return (a > b) - (a < b);
}

/* With `lock` held, and nothing frozen. */
static void freeze(struct image *image)
{
    struct slots spare = image->frozen;
    image->frozen = image->changed;
    image->changed = spare;
    for (size_t i = 0; i < image->frozen.count; i++)
        image->frozen.items[i]->frozen = true;
    if (image->journal && image->frozen.count && !image->turned) {
        journal_turn(image->journal);
        image->turned = true;
    }
    image->epoch_bytes = 0;
}

static bool save_frozen(struct image *image, struct error *error)
{
    struct store *top = chain_top(&image->chain);
    struct packing packing = image_packing(image, top);
    if (image->frozen.count)
        qsort(image->frozen.items, image->frozen.count, sizeof(struct cached *), by_unit);
    for (size_t i = 0; i < image->frozen.count; i++) {
        const struct cached *slot = image->frozen.items[i];
        size_t to = min_size(slot->dirty_to, slot->length);
        if (image->journal && !journal_announce(image->journal, error))
            return false;
        if (image->watcher)
            image->watcher->before_save(image->watcher, slot->unit);
        struct unit_change change = {slot->unit, cached_bytes(slot), min_size(slot->dirty_from, to), to};
        if (!top->ops->save(top, &change, packing, error))
            return false;
    }
    return top->ops->flush(top, error);
}

static bool sync_names(struct image *image, struct error *error)
{
    if (image->unsynced_name && !file_sync_folder(image->chain.layer, image->unsynced_name, error))
        return false;
    free(image->unsynced_name);
    image->unsynced_name = NULL;
    return true;
}

/* With `lock` held, which is let go meanwhile. */
static bool write_frozen(struct image *image, struct error *error)
{
    struct journal *journal = image->journal;
    image->changing = true;
    pthread_mutex_unlock(&image->lock);
    bool done = sync_names(image, error) &&
                (!journal || (journal_announce(journal, error) && journal_sync(journal, error))) &&
                save_frozen(image, error);
    if (done && image->turned)
        image->turned = !(done = journal_retire(journal, error));
    pthread_mutex_lock(&image->lock);
    image->changing = false;
    if (done)
        image_release_slots(image, &image->frozen);
    return done;
}

bool image_checkpoint(struct image *image, struct error *error)
{
    pthread_mutex_lock(&image->lock);
    if (!image->changed.count && !image->troubled) {
        pthread_mutex_unlock(&image->lock);
        return true;
    }
    bool done = !image->frozen.count || write_frozen(image, error); /* what a failure left */
    uint64_t written = image->written;
    if (done) {
        freeze(image);
        image_unlock_and_wake(image); /* a write may have been waiting for a fresh epoch */
        pthread_mutex_lock(&image->lock);
        done = write_frozen(image, error);
    }
    if (!done) {
        image_note_trouble(image, error);
        if (!image->journal)
            image->failed = image->written;
    } else {
        if (image->troubled && image->volume.identified)
            log_message("HPX1005I", "%s can be written again", image->volume.name);
        image->troubled = false;
        image->committed = written > image->committed ? written : image->committed;
        image->synced = written > image->synced ? written : image->synced;
        if (!image->untidy)
            image->tidy_due =
                clock_now() + (uint64_t)image->pool->settings[SETTING_TIDY_SECONDS] * NANOSECONDS_PER_SECOND;
        image->untidy = true;
    }
    image_unlock_and_wake(image);
    return done;
}
