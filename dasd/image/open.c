/* Opening and closing an image. */
#include <sodium.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "dasd/format/borrowed.h"
#include "dasd/image/state.h"

enum { ATTACH_RETRY_SECONDS = 5 };

static char *copy_optional(const char *text)
{
    return text ? alloc_string(text) : NULL;
}

static struct image *create(struct image_pool *pool, const struct image_options *options, const char *name)
{
    struct image *image = NEW(struct image);
    image->volume.ops = &image_ops;
    image->volume.name = alloc_string(name);
    image->pool = pool;
    image->options = *options;
    image->options.path = copy_optional(options->path);
    image->options.shadows = copy_optional(options->shadows);
    image->last_unit = VOLUME_NO_UNIT - 1;
    image->untidy = pool->settings[SETTING_TIDY_AT_START];
    pthread_mutex_init(&image->upkeep, NULL);
    pthread_mutex_init(&image->lock, NULL);
    pthread_cond_init(&image->quieter, NULL);
    return image;
}

/* Lets go of the files, and of all that is cached from them. */
static void detach(struct image *image)
{
    image_drop_load(image);
    cache_release(image->pool->cache, image->current);
    image->current = NULL;
    image_release_slots(image, &image->changed);
    image_release_slots(image, &image->frozen);
    cache_forget(image->pool->cache, image);
    journal_destroy(image->journal);
    image->journal = NULL;
    chain_close(&image->chain);
}

static void destroy(struct image *image)
{
    pthread_mutex_destroy(&image->upkeep);
    pthread_mutex_destroy(&image->lock);
    pthread_cond_destroy(&image->quieter);
    free(image->changed.items);
    free(image->frozen.items);
    free(image->load.packed);
    free(image->unsynced_name);
    free((char *)image->options.path);
    free((char *)image->options.shadows);
    free(image->volume.name);
    free(image);
}

/* Guests take two disks with one serial number for two paths to one disk. A header's own number would be shared by
 * every copy of the file, so where the files are is mixed in; without one, so is the host. */
static void derive_serial(const struct chain *chain, char serial[SERIAL_SIZE])
{
    const struct store *base = chain->stores[0];
    const struct image_options *options = chain->options;
    char host[256] = "";
    if (!base->file || span_is_zero((struct span){(const uint8_t *)base->header.serial, SERIAL_SIZE}))
        gethostname(host, sizeof host - 1);
    const char *shadows = options->shadows ? options->shadows : "";
    char *file = file_real_path(base->file ? base->file->path : ""), *folder = file_folder(shadows);
    char *real_folder = file_real_path(*shadows ? folder : "");
    char *text = alloc_format("%.*s\n%s\n%s\n%u\n%s\n%s", SERIAL_SIZE, base->header.serial, host, file, options->origin,
                              real_folder, basename(shadows));
    uint8_t hash[crypto_hash_sha256_BYTES];
    crypto_hash_sha256(hash, (const uint8_t *)text, strlen(text));
    for (size_t i = 0; i < SERIAL_SIZE; i++)
        serial[i] = (char)('0' + load_be16(hash + 2 * i) % 10);
    free(text);
    free(real_folder);
    free(folder);
    free(file);
}

static bool attach(struct image *image, struct store *base, struct error *error)
{
    pthread_mutex_lock(&image->upkeep);
    bool done = chain_open(&image->chain, image->pool->layer, &image->options, base, false, error) &&
                image_recover(image, error);
    if (done) {
        struct volume_identity *identity = &image->volume.identity;
        *identity = image->chain.geometry;
        identity->read_only = !store_is_writable(chain_top(&image->chain));
        derive_serial(&image->chain, identity->serial);
        image->volume.identified = true;
    } else {
        detach(image);
    }
    pthread_mutex_unlock(&image->upkeep);
    return done;
}

static struct volume *enlist(struct image *image)
{
    pthread_mutex_lock(&image->pool->lock);
    LIST_INSERT_HEAD(&image->pool->images, image, link);
    pthread_mutex_unlock(&image->pool->lock);
    return &image->volume;
}

struct volume *image_open(struct image_pool *pool, const struct image_options *options, struct error *error)
{
    struct image *image = create(pool, options, options->path);
    if (attach(image, NULL, error))
        return enlist(image);
    destroy(image);
    return NULL;
}

void image_run_attach(struct image *image)
{
    struct error error;
    uint32_t ignored;
    enum volume_status status = image->below->identified ? VOLUME_OK : blocking_used(image->blocking, &ignored);
    if (image->below->identified) {
        status = attach(image, borrowed_open(image->below, image->blocking), &error) ? VOLUME_OK : VOLUME_FAILED;
        if (status != VOLUME_OK)
            log_message("HPX1010E", "%s: %s", image->volume.name, error.text);
    }
    pthread_mutex_lock(&image->lock);
    image->jobs[JOB_ATTACH].scheduled = false;
    image->attach_due = clock_now() + (uint64_t)ATTACH_RETRY_SECONDS * NANOSECONDS_PER_SECOND;
    image->attach_failure = image->wanted ? status : VOLUME_OK;
    image->wanted |= status == VOLUME_OK && image->volume.ready.run;
    image_unlock_and_wake(image);
}

struct volume *image_open_over(struct image_pool *pool, struct volume *below, const struct image_options *options,
                               struct error *error)
{
    char *first = options->shadows ? numbered_path(options->shadows, 1) : NULL;
    if (!first) {
        error_set(error, "%s needs a name for its shadow files, such as sf=work_*.cckd", below->name);
        return NULL;
    }
    free(first);
    struct image *image = create(pool, options, below->name);
    image->below = below;
    image->blocking = blocking_create();
    below->ready = blocking_callback(image->blocking);
    blocking_use(image->blocking, below);
    return enlist(image);
}

bool image_probe(const struct image_options *options, struct volume_identity *identity, struct error *error)
{
    struct image_options looking = *options;
    looking.access = IMAGE_READ;
    struct chain chain;
    if (!chain_open(&chain, NULL, &looking, NULL, true, error))
        return false;
    *identity = chain.geometry;
    identity->read_only = options->access == IMAGE_READ ||
                          (!options->shadows && (options->access != IMAGE_WRITE || eaccess(options->path, W_OK) != 0));
    derive_serial(&chain, identity->serial);
    chain_close(&chain);
    return true;
}

bool image_settle(struct image *image, struct error *error)
{
    struct store *top = chain_top(&image->chain);
    return image_checkpoint(image, error) && (!top->ops->settle || top->ops->settle(top, error)) &&
           (!image->journal || journal_remove_if_empty(image->journal, error));
}

bool image_close(struct volume *volume, struct error *error)
{
    struct image *image = image_of(volume);
    pthread_mutex_lock(&image->pool->lock);
    LIST_REMOVE(image, link);
    pthread_mutex_unlock(&image->pool->lock);
    if (image->below)
        blocking_cancel(image->blocking);
    pthread_mutex_lock(&image->lock);
    image->closing = true;
    while (image->busy)
        pthread_cond_wait(&image->quieter, &image->lock);
    pthread_mutex_unlock(&image->lock);

    bool done = !volume->identified || volume->identity.read_only || image_settle(image, error);
    if (!done && image->journal && image->turned)
        error_set(error, "%s; keep the journal beside the image, and the next open will finish its writes",
                  error->text);
    detach(image);
    if (image->below) {
        struct error ignored; /* nothing was written to it */
        image->below->ops->close(image->below, &ignored);
        blocking_destroy(image->blocking);
    }
    destroy(image);
    return done;
}
