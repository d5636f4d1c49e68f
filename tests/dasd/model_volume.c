#include "tests/dasd/model_volume.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/alloc.h"
#include "dasd/blank.h"
#include "dasd/format/check.h"
#include "dasd/geometry.h"
#include "tests/support/test.h"

int enter_scratch_folder(void **state)
{
    char *folder = *state =
        alloc_format("%s/hercplex-test-XXXXXX", access("/dev/shm", W_OK) == 0 ? "/dev/shm" : "/tmp");
    return mkdtemp(folder) ? chdir(folder) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type;
    return walk->level ? remove(path) : 0;
}

void empty_folder(const char *path)
{
    assert_int_equal(nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
}

int leave_scratch_folder(void **state)
{
    empty_folder(*state);
    int result = chdir("/") | rmdir(*state);
    free(*state);
    return result;
}

static int skip_sync(struct file *file)
{
    (void)file;
    return 0;
}

struct file_layer *unsynced_layer(void)
{
    static struct file_layer layer = {.sync = skip_sync};
    return &layer;
}

struct image_pool *small_pool(void)
{
    struct error error;
    struct image_pool *pool = image_pool_create(unsynced_layer());
    assert_true(image_pool_configure(pool, "cache=1", &error));
    return pool;
}

static uint8_t *unit_of(const struct model *model, uint32_t unit)
{
    return model->bytes + (size_t)unit * model->geometry.unit_size;
}

static struct model *allocate(const struct volume_identity *geometry)
{
    struct model *model = NEW(struct model);
    model->geometry = *geometry;
    model->bytes = alloc_zeroed(geometry->units, geometry->unit_size);
    model->lengths = alloc_zeroed(geometry->units, sizeof *model->lengths);
    return model;
}

struct model *model_create(const char *path, const char *type, uint32_t size, struct image_format format, uint64_t seed)
{
    struct blank_volume blank = {.geometry = disk_geometry(disk_model_named(type), size)};
    struct error error;
    format.null_track = blank_null_track(&blank);
    if (!image_create(unsynced_layer(), path, &blank.geometry, &format,
                      &(struct image_source){.fill = blank_fill, .context = &blank}, &error))
        fail_msg("%s", error.text);
    struct model *model = allocate(&blank.geometry);
    model->random = seed * 2 + 1;
    for (uint32_t unit = 0; unit < blank.geometry.units; unit++) {
        uint8_t *track = unit_of(model, unit);
        model->lengths[unit] = blank.geometry.kind == VOLUME_FBA ? min_size(size - unit * 120, 120) * 512 : 29;
        if (blank.geometry.kind == VOLUME_FBA)
            continue;
        store_be32(track + 1, unit / blank.geometry.heads << 16 | unit % blank.geometry.heads);
        memcpy(track + 5, track + 1, 4);
        track[12] = 8;
        memset(track + 21, 0xFF, 8);
    }
    return model;
}

struct model *model_clone(const struct model *model)
{
    struct model *clone = allocate(&model->geometry);
    memcpy(clone->bytes, model->bytes, (size_t)model->geometry.units * model->geometry.unit_size);
    memcpy(clone->lengths, model->lengths, model->geometry.units * sizeof *model->lengths);
    clone->random = model->random;
    return clone;
}

void model_destroy(struct model *model)
{
    free(model->bytes);
    free(model->lengths);
    free(model);
}

uint32_t model_random(struct model *model, uint32_t below)
{
    model->random = model->random * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(model->random >> 33) % below;
}

static uint64_t add_to_digest(uint64_t digest, struct span bytes)
{
    return (digest * 1000003 + bytes.length) * 1000003 + checksum_bytes(0, bytes);
}

uint64_t model_digest(const struct model *model)
{
    uint64_t digest = 0;
    for (uint32_t unit = 0; unit < model->geometry.units; unit++)
        digest = add_to_digest(digest, (struct span){unit_of(model, unit), model->lengths[unit]});
    return digest;
}

/* Zeros, text-like bytes or noise, so that every stored form turns up. */
static void invent(struct model *model, uint8_t *to, size_t length)
{
    uint32_t variety = (uint32_t[]){1, 4, 4, 256}[model_random(model, 4)];
    for (size_t i = 0; i < length; i++)
        to[i] = model_random(model, variety);
}

/* Changes `track`, and says which bytes to write. Returns the new length. */
static size_t change_track(struct model *model, uint8_t *track, size_t length, size_t *from, size_t *to)
{
    size_t at = 21, size = 0;
    uint8_t number = 1;
    for (; at + 8 < length && (size = 8 + track[at + 5] + load_be16(track + at + 6), model_random(model, 3)); number++)
        at += size;
    if (at + 8 < length && size > 8 && model_random(model, 3)) {
        invent(model, track + (*from = at + 8), size - 8);
        *to = at + size;
        return length;
    }
    *from = model_random(model, 4) ? at : 0;
    for (uint32_t more = model_random(model, 5); more-- > 0; number++) {
        size_t key = model_random(model, 2) * 8, data = model_random(model, model->geometry.unit_size / 3);
        if (at + 16 + key + data > model->geometry.unit_size)
            break;
        memcpy(track + at, track + 1, 4);
        store_be32(track + at + 4, (uint32_t)number << 24 | key << 16 | data);
        invent(model, track + at + 8, key + data);
        at += 8 + key + data;
    }
    memset(track + at, 0xFF, 8);
    return *to = at + 8;
}

enum volume_status model_write(struct model *model, const struct subject *subject, uint32_t unit)
{
    uint8_t bytes[UNIT_MOST_SIZE];
    size_t length = model->lengths[unit], from = 0, to = length;
    memcpy(bytes, unit_of(model, unit), length);
    if (model->geometry.kind == VOLUME_CKD) {
        length = change_track(model, bytes, length, &from, &to);
    } else {
        if (model_random(model, 8)) {
            from = model_random(model, length / 512) * 512;
            to = min_size(from + 512 * (1 + model_random(model, 8)), length);
        }
        invent(model, bytes + from, to - from);
    }
    enum volume_status status = blocking_write(subject->blocking, unit, from, (struct span){bytes + from, to - from});
    if (status == VOLUME_OK)
        memcpy(unit_of(model, unit), bytes, model->lengths[unit] = length);
    return status;
}

void model_write_some(struct model *model, const struct subject *subject, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        assert_int_equal(model_write(model, subject, model_random(model, model->geometry.units)), VOLUME_OK);
        if (model_random(model, 3) == 0)
            assert_int_equal(blocking_end(subject->blocking), VOLUME_OK);
    }
    assert_int_equal(blocking_commit(subject->blocking), VOLUME_OK);
}

struct subject subject_of(struct volume *volume)
{
    struct subject subject = {volume, blocking_create()};
    volume->ready = blocking_callback(subject.blocking);
    blocking_use(subject.blocking, volume);
    return subject;
}

struct subject subject_open(struct image_pool *pool, struct image_options options)
{
    struct error error;
    struct volume *volume = image_open(pool, &options, &error);
    if (!volume)
        fail_msg("%s", error.text);
    return subject_of(volume);
}

bool subject_try_close(struct subject subject)
{
    struct error error;
    bool closed = subject.volume->ops->close(subject.volume, &error);
    blocking_destroy(subject.blocking);
    return closed;
}

void subject_close(struct subject subject)
{
    assert_true(subject_try_close(subject));
}

uint64_t subject_digest(const struct subject *subject)
{
    uint64_t digest = 0;
    for (uint32_t unit = 0; unit < subject->volume->identity.units; unit++) {
        struct span bytes;
        assert_int_equal(blocking_read(subject->blocking, unit, &bytes), VOLUME_OK);
        digest = add_to_digest(digest, bytes);
    }
    return digest;
}

void assert_holds(struct image_pool *pool, struct image_options options, const struct model *model)
{
    struct subject subject = subject_open(pool, options);
    assert_int_equal(subject_digest(&subject), model_digest(model));
    subject_close(subject);
}

static void refuse_finding(void *path, uint32_t unit, const char *text)
{
    (void)unit;
    fail_msg("%s: %s", (const char *)path, text);
}

void assert_checks_clean(const char *path)
{
    struct error error;
    struct device_header header;
    struct check_result result;
    struct file *file = file_open(NULL, path, FILE_READ, &error);
    assert_true(file && device_header_read(file, &header, &error));
    if (header.format.compressed) {
        assert_true(cckd_check(file, CHECK_UNITS, &(struct check_listener){refuse_finding, NULL, (void *)path}, &result,
                               &error));
        assert_false(result.left_open);
    }
    file_close(file);
    /* Debian's Hercules has no 64-bit formats, and remarks on the other byte order. */
    if (!header.format.compressed || header.format.wide || header.format.big_endian)
        return;
    char *command = alloc_format("exec cckdcdsk -3 -ro %s 2>&1", path), said[1000] = "";
    FILE *output = popen(command, "re");
    said[fread(said, 1, sizeof said - 1, output)] = 0;
    assert_string_equal(said, "");
    assert_int_equal(pclose(output), 0);
    free(command);
}

void assert_mentions(const struct error *error, const char *words)
{
    if (!strstr(error->text, words))
        fail_msg("\"%s\" is not in: %s", words, error->text);
}

void assert_refused(struct image_pool *pool, struct image_options options, const char *words)
{
    struct error error;
    assert_null(image_open(pool, &options, &error));
    assert_mentions(&error, words);
}

static struct span read_file(const char *path)
{
    struct error error;
    struct file *file = file_open(NULL, path, FILE_READ, &error);
    assert_non_null(file);
    size_t size = file_size(file);
    uint8_t *bytes = alloc_bytes(size + 1);
    assert_true(file_read(file, 0, bytes, size, &error));
    file_close(file);
    return (struct span){bytes, size};
}

uint64_t file_digest(const char *path)
{
    struct span bytes = read_file(path);
    uint64_t digest = add_to_digest(0, bytes);
    free((void *)bytes.data);
    return digest;
}

void copy_file(const char *from, const char *to)
{
    struct error error;
    struct span bytes = read_file(from);
    struct file *file = file_open(NULL, to, FILE_REPLACE, &error);
    assert_true(file && file_write(file, 0, bytes, &error));
    file_close(file);
    free((void *)bytes.data);
}
