#include "devices/tape/media/image.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"

enum { HEADER_ROOM = TAPE_BLOCK_MOST / 128 };

static struct tape_image *image_of(struct tape *tape)
{
    return CONTAINER_OF(tape, struct tape_image, tape);
}

enum tape_result tape_image_damaged(struct tape_image *image, uint64_t offset, const char *what)
{
    error_set(&image->tape.error,
              "%s: file %llu, block id %llu, byte %llu: %s; it is damaged, or not a tape in %s format",
              image->file->path, (unsigned long long)image->tape.marks + 1, (unsigned long long)image->tape.block,
              (unsigned long long)offset, what, tape_format_name(image->tape.options.format));
    return TAPE_DAMAGED;
}

enum tape_result tape_image_read(struct tape_image *image, uint64_t offset, void *to, size_t length)
{
    if (offset + length > image->size)
        return tape_image_damaged(image, offset, "the file ends inside a block");
    return !to || file_read(image->file, offset, to, length, &image->tape.error) ? TAPE_OK : TAPE_FAILED;
}

static void arrive(struct tape_image *image, uint64_t block, struct tape_place place)
{
    struct tape *tape = &image->tape;
    const struct tape_options *options = &tape->options;
    image->recent_group = block / TAPE_GROUP_SIZE;
    if (image->recent_group >= image->group_room) {
        image->group_room = 2 * image->group_room + 1;
        image->groups = alloc_resize(image->groups, image->group_room, sizeof *image->groups);
    }
    if (block % TAPE_GROUP_SIZE == 0)
        image->groups[image->recent_group] = place;
    image->place = image->recent[block % TAPE_GROUP_SIZE] = place;
    tape->block = block;
    tape->marks = place.marks;
    tape->near_end = block && options->size_most && place.offset + options->end_margin > options->size_most;
}

static enum tape_result read_block(struct tape *tape, struct span *block)
{
    struct tape_image *image = image_of(tape);
    struct tape_place place = image->place;
    if (!image->oma && place.offset >= image->size) /* another program may have added to it */
        image->size = file_size(image->file);
    const enum tape_result result = image->format->read(image, &place, block);
    place.marks += result == TAPE_MARK;
    if (result == TAPE_OK || result == TAPE_MARK)
        arrive(image, tape->block + 1, place);
    return result;
}

static enum tape_result locate(struct tape *tape, uint64_t block)
{
    struct tape_image *image = image_of(tape);
    const uint64_t group = block / TAPE_GROUP_SIZE;
    if (block == 0 && !image->oma)
        image->size = file_size(image->file);
    if (block < tape->block && group == image->recent_group)
        arrive(image, block, image->recent[block % TAPE_GROUP_SIZE]);
    else if (block < tape->block)
        arrive(image, group * TAPE_GROUP_SIZE, image->groups[group]);
    while (tape->block < block) {
        const enum tape_result result = read_block(tape, NULL);
        if (result != TAPE_OK && result != TAPE_MARK)
            return result;
    }
    return TAPE_OK;
}

static enum tape_result backspace(struct tape *tape)
{
    const uint64_t marks = tape->marks;
    const enum tape_result result = locate(tape, tape->block - 1);
    return result == TAPE_OK && tape->marks != marks ? TAPE_MARK : result;
}

/* The lock waits for the first write, so a tape that is only read can be on any number of drives. */
static enum tape_result cut_here(struct tape_image *image)
{
    struct error *error = &image->tape.error;
    if (!image->locked) {
        if (!(image->locked = file_lock(image->file, 0, FILE_ALL_PARTS, error)))
            return TAPE_FAILED;
        image->size = file_size(image->file);
    }
    if (image->size != image->place.offset && !file_truncate(image->file, image->place.offset, error))
        return TAPE_FAILED;
    image->size = image->place.offset;
    image->unsynced = true;
    return TAPE_OK;
}

static enum tape_result write_block(struct tape *tape, struct span block)
{
    struct tape_image *image = image_of(tape);
    struct tape_place place = image->place;
    const struct span stored = {image->block, image->format->lay_out(image, block, &place.link)};
    if (!stored.length) {
        error_set(&tape->error, "%s: the %s format cannot hold a block of %zu bytes; use AWS or HET", tape->path,
                  tape_format_name(tape->options.format), block.length);
        return TAPE_FAILED;
    }
    if (tape->options.size_most && place.offset + stored.length > tape->options.size_most) {
        error_set(&tape->error, "%s has reached its maxsize; raise that, or eotmargin", tape->path);
        return TAPE_FULL;
    }
    if (cut_here(image) != TAPE_OK)
        return TAPE_FAILED;
    if (!file_write(image->file, place.offset, stored, &tape->error)) {
        const bool full = errno == ENOSPC || errno == EDQUOT || errno == EFBIG;
        struct error ignored;
        file_truncate(image->file, place.offset, &ignored);
        return full ? TAPE_FULL : TAPE_FAILED;
    }
    image->size = place.offset += stored.length;
    place.marks += !block.length;
    arrive(image, tape->block + 1, place);
    return tape->near_end ? TAPE_NEAR_END : TAPE_OK;
}

static enum tape_result erase(struct tape *tape, bool to_end)
{
    if (to_end)
        return cut_here(image_of(tape));
    return tape->near_end ? TAPE_NEAR_END : TAPE_OK;
}

static enum tape_result sync_image(struct tape *tape)
{
    struct tape_image *image = image_of(tape);
    if (image->unsynced && !file_sync(image->file, &tape->error))
        return TAPE_FAILED;
    image->unsynced = false;
    return TAPE_OK;
}

static void close_image(struct tape *tape, bool eject)
{
    (void)eject;
    struct tape_image *image = image_of(tape);
    if (image->format->close)
        image->format->close(image);
    file_close(image->file);
    free(image->groups);
    free(image->block);
    free(image->scratch);
    free(tape->path);
    free(image);
}

struct tape *tape_image_open(const char *path, const struct tape_options *options, struct error *error)
{
    static const struct tape_ops ops = {read_block, backspace,  write_block, erase,
                                        locate,     sync_image, NULL,        close_image};
    const bool writable = !options->read_only && options->format != TAPE_OMA;
    struct file *file = file_open(NULL, path, writable ? FILE_WRITE : FILE_READ, error);
    if (!file && writable && (errno == EACCES || errno == EROFS || errno == EPERM))
        file = file_open(NULL, path, FILE_READ, error);
    if (!file)
        return NULL;
    struct tape_image *image = NEW(struct tape_image);
    image->tape = (struct tape){&ops, alloc_string(path), .options = *options};
    image->tape.options.read_only = !file->writable;
    image->format = options->format == TAPE_OMA    ? &oma_format
                    : options->format == TAPE_FAKE ? &fake_format
                                                   : &aws_format;
    image->file = file;
    image->size = file_size(file);
    image->block = alloc_bytes(TAPE_BLOCK_MOST + HEADER_ROOM);
    image->scratch = alloc_bytes(TAPE_BLOCK_MOST);
    arrive(image, 0, (struct tape_place){0});
    if (!image->format->open || image->format->open(image, error))
        return &image->tape;
    close_image(&image->tape, false);
    errno = EINVAL;
    return NULL;
}
