/* An image under test beside a model of what it should hold, kept with none of the image's code. */
#pragma once

#include "base/file.h"
#include "dasd/blocking.h"
#include "dasd/image.h"

#define ZLIB_FORMAT                                    \
    {                                                  \
        .compressed = true, .method = COMPRESSION_ZLIB \
    }

struct model {
    struct volume_identity geometry;
    uint8_t *bytes; /* unit_size for each unit */
    size_t *lengths;
    uint64_t random;
};

struct subject {
    struct volume *volume;
    struct blocking *blocking;
};

/* cmocka's setup and teardown: the test runs in a folder of its own. */
int enter_scratch_folder(void **state);
int leave_scratch_folder(void **state);
#define IN_FOLDER(test) cmocka_unit_test_setup_teardown(test, enter_scratch_folder, leave_scratch_folder)

void empty_folder(const char *path);

/* The host's files without the syncs, which only cost a test time. */
struct file_layer *unsynced_layer(void);

/* On that layer, with 17 slots of cache. */
struct image_pool *small_pool(void);

/* Creates a raw, empty image of a type such as "2311", and its model. */
struct model *model_create(const char *path, const char *type, uint32_t size, struct image_format format,
                           uint64_t seed);
struct model *model_clone(const struct model *model);
void model_destroy(struct model *model);

uint32_t model_random(struct model *model, uint32_t below);
uint64_t model_digest(const struct model *model);

/* Updates a record or some blocks, or formats a track from some record on. The model follows if the write succeeds. */
enum volume_status model_write(struct model *model, const struct subject *subject, uint32_t unit);

/* That many writes, which must succeed, and a commit. */
void model_write_some(struct model *model, const struct subject *subject, unsigned count);

struct subject subject_of(struct volume *volume);
struct subject subject_open(struct image_pool *pool, struct image_options options);
bool subject_try_close(struct subject subject);
void subject_close(struct subject subject);

/* Equal to model_digest if the contents are. */
uint64_t subject_digest(const struct subject *subject);

/* Opens, compares and closes. */
void assert_holds(struct image_pool *pool, struct image_options options, const struct model *model);

/* Hercules' cckdcdsk and ours must both find nothing to say. */
void assert_checks_clean(const char *path);

/* Opening fails with an error that has `words` in it. */
void assert_refused(struct image_pool *pool, struct image_options options, const char *words);
void assert_mentions(const struct error *error, const char *words);

uint64_t file_digest(const char *path);
void copy_file(const char *from, const char *to);
