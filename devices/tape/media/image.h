/* Tapes kept in files. A format only goes forward: going back uses places remembered on the way, so it does not depend
 * on the backward links in a file, which many writers get wrong. */
#pragma once

#include "base/file.h"
#include "devices/tape/media/tape.h"

struct tape_place {
    uint64_t offset;
    uint64_t marks;
    uint32_t link; /* the format's own: the length of what came before, or a file's index */
};

enum { TAPE_GROUP_SIZE = 256 };

struct tape_image {
    struct tape tape;
    const struct image_format *format;
    struct file *file;
    uint64_t size;
    bool locked, unsynced;
    uint8_t *block, *scratch; /* TAPE_BLOCK_MOST each */
    struct oma_files *oma;
    const enum compression *given_as; /* during tape_write_stored */

    struct tape_place place;
    struct tape_place *groups; /* of every TAPE_GROUP_SIZE-th block */
    size_t group_room;
    uint64_t recent_group; /* `recent` has its places, up to the present one */
    struct tape_place recent[TAPE_GROUP_SIZE];
};

struct image_format {
    /* Optional. */
    bool (*open)(struct tape_image *image, struct error *error);
    void (*close)(struct tape_image *image);
    /* Moves `place` over a block or tape mark, but for its `marks`. A null `block` asks for no data. */
    enum tape_result (*read)(struct tape_image *image, struct tape_place *place, struct span *block);
    /* Lays out a block, or if it is empty a tape mark, in `image->block`, which has room for headers too; sets the next
     * `link`. Returns the length, or 0 if the format cannot hold it. */
    size_t (*lay_out)(struct tape_image *image, struct span block, uint32_t *link);
};

extern const struct image_format aws_format, fake_format, oma_format;

struct tape *tape_image_open(const char *path, const struct tape_options *options, struct error *error);

/* Names the place, and returns TAPE_DAMAGED. */
enum tape_result tape_image_damaged(struct tape_image *image, uint64_t offset, const char *what);

/* Reads from the image's file. A null `to` only checks that the bytes are there. */
enum tape_result tape_image_read(struct tape_image *image, uint64_t offset, void *to, size_t length);
