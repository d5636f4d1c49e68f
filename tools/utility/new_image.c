#include "tools/utility/new_image.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "dasd/format/store.h"
#include "dasd/geometry.h"
#include "dasd/image/journal.h"
#include "tools/utility/output.h"
#include "tools/utility/progress.h"

bool new_image_option(struct new_image *image, const char *word)
{
    static const char *const methods[] = {
        [COMPRESSION_NONE] = "-0", [COMPRESSION_ZLIB] = "-z", [COMPRESSION_BZIP2] = "-bz2"};
    for (size_t method = 0; method < COUNT_OF(methods); method++) {
        if (strcmp(word, methods[method]) == 0) {
            image->format.compressed = true;
            image->format.method = method;
            return true;
        }
    }
    image->format.one_file |= strcmp(word, "-lfs") == 0;
    return strcmp(word, "-lfs") == 0;
}

bool new_image_name_is_wide(const char *name)
{
    size_t length = strlen(name);
    return length > 2 && strcmp(name + length - 2, "64") == 0;
}

struct watched_source {
    const struct new_image *image;
    struct image_source source;
    struct progress progress;
};

static bool fill(void *context, uint32_t unit, uint8_t *to, size_t *length, struct error *error)
{
    const struct watched_source *watched = context;
    return watched->source.fill(watched->source.context, unit, to, length, error);
}

static void advance(void *context, uint32_t done)
{
    progress_update(&((struct watched_source *)context)->progress, done);
}

static bool create(void *context, const char *path, struct error *error)
{
    struct watched_source *watched = context;
    const struct new_image *image = watched->image;
    watched->progress = progress_start(basename(path), image->geometry.units, image->quiet);
    bool done = image_create(NULL, path, &image->geometry, &image->format,
                             &(struct image_source){fill, watched->source.concurrent, advance, watched}, error);
    progress_end(&watched->progress);
    return done;
}

bool new_image_write(const struct new_image *image, struct image_source source, struct error *error)
{
    return new_image_make(image, create, &(struct watched_source){.image = image, .source = source}, error);
}

/* Keeps everyone from opening a file that is about to be replaced. */
static bool claim(const char *path, bool replace, struct file **claimed, struct error *error)
{
    if (!output_check_free(path, replace, error))
        return false;
    char *real = realpath(path, NULL);
    if (real)
        *claimed = store_open_file(path, &(struct store_options){.writable = true}, error);
    bool done = !real || *claimed;
    free(real);
    return done;
}

bool new_image_make(const struct new_image *image, bool (*make)(void *context, const char *path, struct error *error),
                    void *context, struct error *error)
{
    unsigned count = image_file_count(&image->geometry, &image->format);
    struct file **claimed = alloc_zeroed(count, sizeof(struct file *));
    bool done = true;
    for (unsigned i = 0; done && i < count; i++) {
        char *path = image_file_path(image->path, i, count);
        done = claim(path, image->replace, &claimed[i], error);
        free(path);
    }
    char *first = image_file_path(image->path, 0, count);
    struct output *output = done ? output_begin(first, image->replace, error) : NULL;
    if (output && !make(context, output_path(output), error)) {
        output_name_in_error(output, error);
        output_abandon(output);
        output = NULL;
    }
    done = output && output_commit(output, error);
    char *journal = journal_path(first, 0, 0); /* of what was there before */
    done = done && file_remove(NULL, journal, error);
    for (unsigned i = 0; i < count; i++)
        file_close(claimed[i]);
    free(journal);
    free(first);
    free(claimed);
    return done;
}

void new_image_report(const struct new_image *image)
{
    if (image->quiet)
        return;
    const struct image_format *format = &image->format;
    unsigned count = image_file_count(&image->geometry, format);
    char *first = image_file_path(image->path, 0, count);
    printf("%s: a %04X of %u %s, ", first, image->geometry.device_type, geometry_size(&image->geometry),
           geometry_size_word(&image->geometry));
    if (format->compressed)
        printf("%s-bit compressed format (%s)\n", format->wide ? "64" : "32", compression_name(format->method));
    else if (count > 1)
        printf("plain, in %u files\n", count);
    else
        puts("plain");
    free(first);
}
