#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/alloc.h"
#include "dasd/copy.h"
#include "dasd/shadows.h"
#include "tests/dasd/model_volume.h"
#include "tests/support/test.h"

#define MUST(call)                      \
    do {                                \
        struct error error;             \
        if (!(call))                    \
            fail_msg("%s", error.text); \
    } while (0)

#define MUST_FAIL(call, words)          \
    do {                                \
        struct error error;             \
        assert_false(call);             \
        assert_mentions(&error, words); \
    } while (0)

static const struct image_options shadowed = {.path = "disk", .shadows = "disk_*.sf"};

TEST(snapshots_are_kept_merged_and_discarded)
{
    static const struct {
        const char *type;
        uint32_t size;
        struct image_format format;
    } kinds[] = {{"2311", 27, ZLIB_FORMAT}, {"2311", 4, {0}}, {"3370", 1001, {0}}, {"3370", 1001, ZLIB_FORMAT}};
    struct image_pool *pool = small_pool();
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        struct model *model = model_create("disk", kinds[i].type, kinds[i].size, kinds[i].format, i);
        struct model *earlier[SHADOWS_MOST];
        struct subject subject = subject_open(pool, shadowed);
        MUST_FAIL(shadows_remove(subject.volume, SHADOW_MERGE, &error), "has no shadow file");
        for (unsigned level = 0; level < SHADOWS_MOST; level++) {
            model_write_some(model, &subject, 15);
            MUST(shadows_add(subject.volume, &error));
            earlier[level] = model_clone(model);
        }
        MUST_FAIL(shadows_add(subject.volume, &error), "already 8 shadow files");
        model_write_some(model, &subject, 15);
        subject_close(subject);
        assert_checks_clean("disk");
        assert_checks_clean("disk_1.sf");
        assert_checks_clean("disk_8.sf");
        subject = subject_open(pool, shadowed);
        for (unsigned level = SHADOWS_MOST; level-- > 0;) {
            assert_int_equal(subject_digest(&subject), model_digest(model));
            model_write_some(model, &subject, 5);
            bool discard = level % 3 == 1;
            MUST(shadows_remove(subject.volume, discard ? SHADOW_DISCARD : SHADOW_MERGE, &error));
            model_destroy(discard ? model : earlier[level]);
            model = discard ? earlier[level] : model;
        }
        assert_false(file_exists("disk_1.sf"));
        subject_close(subject);
        assert_holds(pool, (struct image_options){.path = "disk"}, model);
        assert_checks_clean("disk");
        model_destroy(model);
        unlink("disk");
    }
    image_pool_destroy(pool);
}

struct stale_counter {
    struct callback wake;
    unsigned count;
};

static void pass_on(void *context)
{
    callback_run(((struct stale_counter *)context)->wake);
}

static void note_stale(void *context, uint32_t unit)
{
    ((struct stale_counter *)context)->count += unit == VOLUME_NO_UNIT;
}

TEST(a_read_only_base_changes_only_by_force)
{
    struct image_pool *pool = small_pool();
    struct model *model = model_create("disk", "2311", 3, (struct image_format)ZLIB_FORMAT, 1),
                 *blank = model_clone(model);
    uint64_t base = file_digest("disk");
    struct image_options options = shadowed;
    options.access = IMAGE_KEEP_BASE;
    struct subject subject = subject_open(pool, options);
    struct stale_counter stale = {subject.volume->ready, 0};
    subject.volume->ready = (struct callback){pass_on, &stale};
    subject.volume->stale = note_stale;
    model_write_some(model, &subject, 20);
    MUST_FAIL(shadows_remove(subject.volume, SHADOW_MERGE, &error), "disk is read-only; add force");
    MUST(shadows_remove(subject.volume, SHADOW_DISCARD, &error));
    for (int i = 0; i < 2; i++)
        assert_int_equal(blocking_begin(subject.blocking, &(struct volume_intent){0}), VOLUME_OK);
    assert_int_equal(stale.count, 1);
    assert_int_equal(subject_digest(&subject), model_digest(blank));
    model_write_some(blank, &subject, 20);

    struct subject other = subject_open(pool, (struct image_options){.path = "disk", .access = IMAGE_READ});
    MUST_FAIL(shadows_remove(subject.volume, SHADOW_FORCE, &error), "disk is already being read");
    subject_close(other);
    assert_int_equal(file_digest("disk"), base);
    MUST(shadows_remove(subject.volume, SHADOW_FORCE, &error));
    assert_holds(pool, (struct image_options){.path = "disk", .access = IMAGE_READ}, blank);
    base = file_digest("disk");
    model_write_some(blank, &subject, 20);
    subject_close(subject);
    assert_int_equal(file_digest("disk"), base);
    assert_holds(pool, options, blank);
    model_destroy(model);
    model_destroy(blank);
    image_pool_destroy(pool);
}

TEST(a_shadow_of_another_volume_is_refused_and_nothing_changes)
{
    static const struct {
        const char *type, *words;
        uint32_t size;
        bool wide;
    } strangers[] = {
        {"2311", "disk_1.sf shadows a 2311 of 4 cylinders, but the volume is a 2311 of 3", 4, false},
        {"2314", "disk_1.sf shadows a 2314", 3, false},
        {"3370", "disk_1.sf shadows FBA, but the volume is CKD", 3, false},
        {"2311", "disk_1.sf is a 64-bit shadow, but disk is a 32-bit file", 3, true},
    };
    struct image_pool *pool = small_pool();
    model_destroy(model_create("disk", "2311", 3, (struct image_format)ZLIB_FORMAT, 1));
    uint64_t base = file_digest("disk");
    for (size_t i = 0; i < COUNT_OF(strangers); i++) {
        model_destroy(model_create("other", strangers[i].type, strangers[i].size,
                                   (struct image_format){.compressed = true, .wide = strangers[i].wide}, 1));
        subject_close(subject_open(pool, (struct image_options){"other", shadowed.shadows, .access = IMAGE_KEEP_BASE}));
        uint64_t shadow = file_digest("disk_1.sf");
        assert_refused(pool, shadowed, strangers[i].words);
        assert_refused(pool, (struct image_options){.path = "disk_1.sf"}, "is a shadow file; name the base");
        assert_int_equal(file_digest("disk_1.sf"), shadow);
        assert_int_equal(unlink("disk_1.sf") | unlink("other"), 0);
    }
    copy_file("disk", "disk_1.sf");
    assert_refused(pool, shadowed, "disk_1.sf is not a shadow file");
    assert_int_equal(rename("disk_1.sf", "disk_2.sf"), 0);
    struct subject subject = subject_open(pool, shadowed);
    MUST_FAIL(shadows_add(subject.volume, &error), "disk_2.sf exists but is not part of the volume");
    subject_close(subject);
    assert_int_equal(file_digest("disk"), base);
    image_pool_destroy(pool);
}

TEST(two_users_over_one_volume_each_see_their_own_writes)
{
    struct image_pool *pool = small_pool();
    struct model *models[2] = {model_create("disk", "2311", 3, (struct image_format){0}, 1)};
    struct subject subjects[2] = {subject_open(pool, (struct image_options){.path = "disk"})};
    model_write_some(models[0], &subjects[0], 40);
    subject_close(subjects[0]);
    models[1] = model_clone(models[0]);
    models[1]->random++;
    uint64_t base = file_digest("disk");
    for (int round = 0; round < 2; round++) {
        for (int i = 0; i < 2; i++) {
            struct error error;
            struct volume *below =
                image_open(pool, &(struct image_options){.path = "disk", .access = IMAGE_READ}, &error);
            subjects[i] = subject_of(
                image_open_over(pool, below, &(struct image_options){.shadows = i ? "b*.sf" : "a*.sf"}, &error));
            assert_int_equal(blocking_begin(subjects[i].blocking, &(struct volume_intent){0}), VOLUME_OK);
            model_write_some(models[i], &subjects[i], 20);
        }
        MUST_FAIL(shadows_remove(subjects[0].volume, SHADOW_FORCE, &error), "is on a server");
        for (int i = 0; i < 2; i++) {
            assert_int_equal(subject_digest(&subjects[i]), model_digest(models[i]));
            subject_close(subjects[i]);
        }
    }
    assert_int_equal(file_digest("disk"), base);
    assert_holds(pool, (struct image_options){.path = "disk", .shadows = "a*.sf"}, models[0]);
    model_destroy(models[0]);
    model_destroy(models[1]);
    image_pool_destroy(pool);
}

TEST(a_copy_holds_one_instant_while_writes_go_on)
{
    struct image_pool *pool = small_pool();
    for (int compressed = 0; compressed < 2; compressed++) {
        struct model *model = model_create("disk", "2311", 9, (struct image_format){.compressed = compressed}, 1);
        struct subject subject = subject_open(pool, shadowed);
        model_write_some(model, &subject, 100);
        struct image_copy *copy;
        MUST(copy = image_copy_begin(subject.volume, "copy", &error));
        struct model *instant = model_clone(model);
        model_write_some(model, &subject, 100);
        MUST_FAIL(shadows_add(subject.volume, &error), "is being copied");
        MUST(image_copy_finish(copy, NULL, &error));
        assert_holds(pool, (struct image_options){.path = "copy"}, instant);
        assert_checks_clean("copy");
        MUST_FAIL(image_copy_begin(subject.volume, "copy", &error), "copy already exists");
        MUST(copy = image_copy_begin(subject.volume, "second", &error));
        const _Atomic bool cancelled = true;
        MUST_FAIL(image_copy_finish(copy, &cancelled, &error), "cancelled");
        assert_false(file_exists("second") || file_exists("second.hercplex-new"));
        assert_int_equal(subject_digest(&subject), model_digest(model));
        subject_close(subject);
        model_destroy(model);
        model_destroy(instant);
        assert_int_equal(unlink("disk") | unlink("copy"), 0);
    }
    image_pool_destroy(pool);
}

enum { BUSY_VOLUMES = 6 };

struct busy_volume {
    struct model *model;
    struct subject subject;
    char *path, *shadows, *copy;
    pthread_t writer, operator;
    _Atomic bool enough;
};

static void *keep_writing(void *context)
{
    struct busy_volume *busy = context;
    while (!busy->enough) {
        busy->subject.volume->may_touch_files = model_random(busy->model, 2);
        model_write_some(busy->model, &busy->subject, 10);
        assert_int_equal(subject_digest(&busy->subject), model_digest(busy->model));
    }
    return NULL;
}

static void *keep_operating(void *context)
{
    struct busy_volume *busy = context;
    struct volume *volume = busy->subject.volume;
    const char *rounds = getenv("SHADOW_ROUNDS");
    for (long round = rounds ? strtol(rounds, NULL, 10) : 6; round > 0; round--) {
        struct check_result result;
        struct image_copy *copy;
        MUST(shadows_add(volume, &error) && shadows_compact(volume, &error) && shadows_add(volume, &error));
        MUST((copy = image_copy_begin(volume, busy->copy, &error)) && image_copy_finish(copy, NULL, &error));
        MUST(shadows_remove(volume, SHADOW_MERGE, &error));
        MUST(shadows_check(volume, CHECK_UNITS, &(struct check_listener){0}, &result, &error));
        assert_int_equal(result.faults, 0);
        MUST(shadows_remove(volume, SHADOW_MERGE, &error));
        assert_int_equal(unlink(busy->copy), 0);
    }
    busy->enough = true;
    return NULL;
}

TEST(writes_compaction_and_snapshots_run_together_on_many_volumes)
{
    struct image_pool *pool = small_pool();
    struct busy_volume volumes[BUSY_VOLUMES] = {0};
    for (int i = 0; i < BUSY_VOLUMES; i++) {
        struct busy_volume *busy = &volumes[i];
        busy->path = alloc_format("disk%d", i);
        busy->shadows = alloc_format("disk%d_*", i);
        busy->copy = alloc_format("copy%d", i);
        busy->model = model_create(busy->path, "2311", 3, (struct image_format){.compressed = i % 2, .method = 1}, i);
        busy->subject = subject_open(pool, (struct image_options){.path = busy->path, .shadows = busy->shadows});
        pthread_create(&busy->writer, NULL, keep_writing, busy);
        pthread_create(&busy->operator, NULL, keep_operating, busy);
    }
    for (struct busy_volume *busy = volumes; busy < volumes + BUSY_VOLUMES; busy++) {
        pthread_join(busy->operator, NULL);
        pthread_join(busy->writer, NULL);
        subject_close(busy->subject);
        assert_holds(pool, (struct image_options){.path = busy->path}, busy->model);
        assert_checks_clean(busy->path);
        model_destroy(busy->model);
        free(busy->path);
        free(busy->shadows);
        free(busy->copy);
    }
    image_pool_destroy(pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(snapshots_are_kept_merged_and_discarded),
        IN_FOLDER(a_read_only_base_changes_only_by_force),
        IN_FOLDER(a_shadow_of_another_volume_is_refused_and_nothing_changes),
        IN_FOLDER(two_users_over_one_volume_each_see_their_own_writes),
        IN_FOLDER(a_copy_holds_one_instant_while_writes_go_on),
        IN_FOLDER(writes_compaction_and_snapshots_run_together_on_many_volumes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
