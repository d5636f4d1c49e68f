/* The copy reads the chain. A checkpoint that is about to replace a unit not yet copied first sets it aside in a
 * scratch file. */
#include "dasd/copy.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "dasd/geometry.h"
#include "dasd/image/state.h"

#define COPIED UINT32_MAX

struct set_aside {
    uint32_t place; /* 0 while the chain has it, from 1 in the scratch file, or COPIED */
    uint32_t length;
};

struct image_copy {
    struct watcher watcher;
    struct image *image;
    char *path, *temporary;
    struct file *scratch;
    const _Atomic bool *cancelled;
    pthread_rwlock_t lock; /* shared while copying a unit, exclusive while setting one aside */
    struct set_aside *units;
    uint32_t places;
    bool failed;
    struct error error;
    uint8_t bytes[UNIT_MOST_SIZE];
};

static uint64_t offset_of_place(uint32_t place)
{
    return (uint64_t)(place - 1) * UNIT_MOST_SIZE;
}

static void set_aside(struct watcher *watcher, uint32_t unit)
{
    struct image_copy *copy = CONTAINER_OF(watcher, struct image_copy, watcher);
    size_t length = 0;
    pthread_rwlock_wrlock(&copy->lock);
    if (!copy->units[unit].place && !copy->failed) {
        copy->failed = chain_load(&copy->image->chain, unit, copy->bytes, &length, &copy->error) != STORE_FOUND ||
                       !file_write(copy->scratch, offset_of_place(++copy->places), (struct span){copy->bytes, length},
                                   &copy->error);
        copy->units[unit] = (struct set_aside){copy->places, length};
    }
    pthread_rwlock_unlock(&copy->lock);
}

static bool fill(void *context, uint32_t unit, uint8_t *to, size_t *length, struct error *error)
{
    struct image_copy *copy = context;
    struct image *image = copy->image;
    bool done = false;
    pthread_rwlock_rdlock(&copy->lock);
    struct set_aside aside = copy->units[unit];
    copy->units[unit].place = COPIED;
    if (copy->failed)
        *error = copy->error;
    else if (copy->cancelled && *copy->cancelled)
        error_set(error, "the copy to %s was cancelled", copy->path);
    else if (aside.place)
        done = file_read(copy->scratch, offset_of_place(aside.place), to, *length = aside.length, error);
    else if (image->volume.identity.read_only)
        done = image_load(&image->volume, unit, to, length, error);
    else
        done = chain_load(&image->chain, unit, to, length, error) == STORE_FOUND;
    pthread_rwlock_unlock(&copy->lock);
    return done;
}

static void destroy(struct image_copy *copy)
{
    pthread_rwlock_destroy(&copy->lock);
    file_close(copy->scratch);
    free(copy->units);
    free(copy->temporary);
    free(copy->path);
    free(copy);
}

static bool check_free(const char *path, struct error *error)
{
    return !file_exists(path) || FAIL(error, "%s already exists; choose another name", path);
}

static bool watch(struct image_copy *copy, struct error *error)
{
    struct image *image = copy->image;
    pthread_mutex_lock(&image->upkeep);
    bool done = image->watcher ? FAIL(error, "%s is already being copied; wait for that", image->volume.name)
                               : image->volume.identity.read_only || image_checkpoint(image, error);
    if (done)
        image->watcher = &copy->watcher;
    pthread_mutex_unlock(&image->upkeep);
    return done;
}

struct image_copy *image_copy_begin(struct volume *volume, const char *path, struct error *error)
{
    if (!volume->identified) {
        error_set(error, "%s has not answered yet; try again once its server is up", volume->name);
        return NULL;
    }
    struct image_copy *copy = NEW(struct image_copy);
    struct file_layer *layer = image_of(volume)->pool->layer;
    pthread_rwlockattr_t attributes; /* a checkpoint must not starve behind the copying threads */
    pthread_rwlockattr_init(&attributes);
    pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    pthread_rwlock_init(&copy->lock, &attributes);
    copy->watcher.before_save = set_aside;
    copy->image = image_of(volume);
    copy->path = alloc_string(path);
    copy->temporary = file_temporary_path(path);
    copy->units = alloc_zeroed(volume->identity.units, sizeof *copy->units);
    if (check_free(path, error) && (copy->scratch = file_open(layer, copy->temporary, FILE_REPLACE, error)) &&
        file_remove(layer, copy->temporary, error) && watch(copy, error))
        return copy;
    destroy(copy);
    return NULL;
}

bool image_copy_finish(struct image_copy *copy, const _Atomic bool *cancelled, struct error *error)
{
    struct image *image = copy->image;
    struct file_layer *layer = image->pool->layer;
    struct image_format format = image->chain.stores[image->below ? image->chain.count - 1 : 0]->header.format;
    format.one_file = true;
    copy->cancelled = cancelled;
    bool done = image_create(layer, copy->temporary, &image->chain.geometry, &format,
                             &(struct image_source){.fill = fill, .concurrent = true, .context = copy}, error);
    if (done && !(check_free(copy->path, error) && file_rename(layer, copy->temporary, copy->path, error))) {
        struct error ignored;
        file_remove(layer, copy->temporary, &ignored);
        done = false;
    }
    done = done && file_sync_folder(layer, copy->path, error);
    pthread_mutex_lock(&image->upkeep);
    image->watcher = NULL;
    pthread_mutex_unlock(&image->upkeep);
    destroy(copy);
    return done;
}
