#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/log.h"
#include "dasd/geometry.h"
#include "tests/dasd/model_volume.h"
#include "tests/support/test.h"

#define ZLIB .compressed = true, .method = COMPRESSION_ZLIB

TEST(every_format_matches_a_model_through_a_small_cache)
{
    static const struct {
        const char *type;
        uint32_t size;
        struct image_format format;
    } kinds[] = {
        {"2314", 14, {0}},
        {"3390", 2, {.wide = true}},
        {"3370", 4001, {0}},
        {"2314", 14, {ZLIB}},
        {"3390", 2, {ZLIB, .big_endian = true}},
        {"2311", 60, {ZLIB, .wide = true}},
        {"2311", 30, {ZLIB, .wide = true, .big_endian = true}},
        {"2311", 3, {.compressed = true, .method = COMPRESSION_BZIP2}},
        {"3350", 2, {.compressed = true}},
        {"9336", 3001, {ZLIB}},
        {"3310", 2400, {ZLIB, .wide = true}},
    };
    struct image_pool *pool = small_pool();
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        struct model *model = model_create("disk", kinds[i].type, kinds[i].size, kinds[i].format, i);
        for (int round = 0; round < 2; round++) {
            struct subject subject = subject_open(pool, (struct image_options){.path = "disk"});
            subject.volume->may_touch_files = round;
            assert_int_equal(subject_digest(&subject), model_digest(model));
            model_write_some(model, &subject, 200);
            assert_int_equal(subject_digest(&subject), model_digest(model));
            subject_close(subject);
            assert_false(file_exists("disk.journal"));
            assert_checks_clean("disk");
        }
        model_destroy(model);
        unlink("disk");
    }
    char *counters = image_pool_counters(pool);
    assert_non_null(strstr(counters, " 0 of 17 slots in use, 0 changed"));
    free(counters);
    image_pool_destroy(pool);
}

struct watched_layer {
    struct file_layer layer;
    pid_t forbidden;
};

static ssize_t refuse_read_on_this_thread(struct file *file, void *to, size_t length, uint64_t offset)
{
    assert_int_not_equal(gettid(), ((struct watched_layer *)file->layer)->forbidden);
    return pread(file->descriptor, to, length, offset);
}

static ssize_t refuse_write_on_this_thread(struct file *file, const void *from, size_t length, uint64_t offset)
{
    assert_int_not_equal(gettid(), ((struct watched_layer *)file->layer)->forbidden);
    return pwrite(file->descriptor, from, length, offset);
}

TEST(a_processor_thread_touches_no_file_and_a_hit_finishes_at_once)
{
    struct watched_layer layer = {{.read = refuse_read_on_this_thread, .write = refuse_write_on_this_thread}, 0};
    struct image_pool *pool = image_pool_create(&layer.layer);
    struct model *model = model_create("disk", "2311", 3, (struct image_format){ZLIB}, 1);
    struct subject subject = subject_open(pool, (struct image_options){.path = "disk"});
    struct volume *volume = subject.volume;
    struct span bytes;
    volume->may_touch_files = false;
    layer.forbidden = gettid();
    assert_int_equal(volume->ops->read(volume, 7, &bytes), VOLUME_PENDING);
    model_write_some(model, &subject, 50);
    assert_int_equal(subject_digest(&subject), model_digest(model));
    for (uint32_t unit = 0; unit < 30; unit++)
        assert_int_equal(volume->ops->read(volume, unit, &bytes), VOLUME_OK);
    layer.forbidden = 0;
    subject_close(subject);
    model_destroy(model);
    image_pool_destroy(pool);
}

TEST(bad_writes_change_nothing)
{
    struct image_pool *pool = small_pool();
    model_destroy(model_create("disk", "2311", 1, (struct image_format){ZLIB}, 1));
    uint64_t before = file_digest("disk");
    struct subject subject = subject_open(pool, (struct image_options){.path = "disk"});
    static const uint8_t endless[8] = {0, 0, 0, 0, 1, 0, 0, 100}, other_head[1] = {9}, large[4097];
    struct blocking *disk = subject.blocking;
    struct span bytes;
    assert_int_equal(blocking_write(disk, 0, 21, (struct span){endless, 8}), VOLUME_BAD_TRACK);
    assert_int_equal(blocking_write(disk, 0, 4, (struct span){other_head, 1}), VOLUME_BAD_TRACK);
    assert_int_equal(blocking_write(disk, 0, 0, (struct span){large, sizeof large}), VOLUME_OUT_OF_RANGE);
    assert_int_equal(blocking_write(disk, 0, UINT32_MAX, (struct span){large, 2}), VOLUME_OUT_OF_RANGE);
    assert_int_equal(blocking_write(disk, 10, 0, (struct span){large, 2}), VOLUME_OUT_OF_RANGE);
    assert_int_equal(blocking_read(disk, VOLUME_NO_UNIT, &bytes), VOLUME_OUT_OF_RANGE);
    assert_int_equal(blocking_write(disk, 0, 100, (struct span){endless, 8}), VOLUME_OK); /* past the end marker */
    subject_close(subject);
    subject = subject_open(pool, (struct image_options){.path = "disk", .access = IMAGE_KEEP_BASE});
    assert_true(subject.volume->identity.read_only);
    assert_int_equal(blocking_write(subject.blocking, 0, 13, (struct span){endless, 8}), VOLUME_READ_ONLY);
    subject_close(subject);
    assert_int_equal(file_digest("disk"), before);
    image_pool_destroy(pool);
}

static void patch(const char *path, uint64_t offset, const void *bytes, size_t length)
{
    int descriptor = open(path, O_WRONLY);
    assert_int_equal(pwrite(descriptor, bytes, length, offset), length);
    close(descriptor);
}

TEST(data_in_record_zero_survive_and_a_damaged_track_can_be_formatted)
{
    struct image_pool *pool = small_pool();
    model_destroy(model_create("packed", "2311", 1, (struct image_format){ZLIB}, 1));
    struct subject subject = subject_open(pool, (struct image_options){.path = "packed"});
    struct span bytes;
    assert_int_equal(blocking_write(subject.blocking, 3, 13, (struct span){(const uint8_t *)"capacity", 8}), VOLUME_OK);
    subject_close(subject);
    subject = subject_open(pool, (struct image_options){.path = "packed"});
    assert_int_equal(blocking_read(subject.blocking, 3, &bytes), VOLUME_OK);
    assert_memory_equal(bytes.data + 13, "capacity", 8);
    subject_close(subject);

    struct model *model = model_create("plain", "2311", 1, (struct image_format){0}, 1);
    patch("plain", 512 + 4096 + 4, "x", 1);
    subject = subject_open(pool, (struct image_options){.path = "plain"});
    struct log_capture log = {.quiet = true};
    log_capture_begin(&log);
    assert_int_equal(blocking_read(subject.blocking, 1, &bytes), VOLUME_BAD_TRACK);
    log_capture_end(&log);
    assert_non_null(strstr(log.text, "plain: cylinder 0 head 1"));
    free(log.text);
    assert_int_equal(blocking_write(subject.blocking, 1, 0, (struct span){model->bytes + 4096, 29}), VOLUME_OK);
    assert_int_equal(subject_digest(&subject), model_digest(model));
    subject_close(subject);
    model_destroy(model);
    image_pool_destroy(pool);
}

TEST(a_file_has_one_writer_or_any_readers)
{
    struct image_pool *pool = small_pool();
    struct image_options writing = {.path = "disk"}, reading = {.path = "disk", .access = IMAGE_READ};
    model_destroy(model_create("disk", "2311", 1, (struct image_format){0}, 1));
    assert_int_equal(symlink("disk", "link"), 0);
    struct subject first = subject_open(pool, writing);
    assert_refused(pool, (struct image_options){.path = "link"}, "being written by this process");
    assert_refused(pool, reading, "being written by this process");
    subject_close(first);
    first = subject_open(pool, reading);
    struct subject second = subject_open(pool, reading);
    assert_refused(pool, writing, "being read by this process");
    subject_close(first);
    subject_close(second);
    assert_refused(pool, (struct image_options){.path = "disk", .device_type = 0x3350}, "disk is a 2311, not a 3350");
    assert_refused(pool, (struct image_options){.path = "disk", .device_type = 0x3370}, "disk is a 2311, not a 3370");
    struct error error;
    struct file *late = file_open(NULL, "disk", FILE_WRITE, &error);
    copy_file("disk", "new");
    assert_int_equal(rename("new", "disk"), 0);
    assert_false(file_lock(late, 0, FILE_ALL_PARTS, &error));
    assert_mentions(&error, "replaced while it was being opened");
    file_close(late);
    assert_int_equal(mkfifo("pipe", 0600), 0);
    assert_refused(pool, (struct image_options){.path = "pipe"}, "not a regular file");
    assert_int_equal(truncate("disk", 30000), 0);
    assert_refused(pool, writing, "disk ends in cylinder 0");
    image_pool_destroy(pool);
}

TEST(minidisks_share_a_file_but_no_blocks)
{
    struct image_pool *pool = small_pool();
    struct model *whole = model_create("disk", "3370", 1000, (struct image_format){0}, 1);
    struct model *low = model_create("unused1", "3370", 250, (struct image_format){0}, 2);
    struct model *high = model_create("unused2", "3370", 700, (struct image_format){0}, 3);
    struct subject first = subject_open(pool, (struct image_options){.path = "disk", .origin = 50, .blocks = 250});
    struct subject second = subject_open(pool, (struct image_options){.path = "disk", .origin = 300});
    assert_int_equal(second.volume->identity.blocks, 700);
    assert_memory_not_equal(first.volume->identity.serial, second.volume->identity.serial, 12);
    assert_refused(pool, (struct image_options){.path = "disk", .origin = 0, .blocks = 51}, "being written");
    assert_refused(pool, (struct image_options){.path = "disk", .origin = 299, .blocks = 1}, "being written");
    model_write_some(low, &first, 30);
    model_write_some(high, &second, 30);
    subject_close(first);
    subject_close(second);
    assert_refused(pool, (struct image_options){.path = "disk", .origin = 900, .blocks = 101}, "has only 1000 blocks");
    memcpy(whole->bytes + 50 * 512, low->bytes, 250 * 512);
    memcpy(whole->bytes + 300 * 512, high->bytes, 700 * 512);
    first = subject_open(pool, (struct image_options){.path = "disk"});
    assert_int_equal(subject_digest(&first), model_digest(whole));
    subject_close(first);
    model_destroy(whole);
    model_destroy(low);
    model_destroy(high);
    image_pool_destroy(pool);
}

TEST(the_hosts_permissions_decide_between_journal_direct_writing_and_reading)
{
    struct image_pool *pool = small_pool();
    struct model *model = model_create("disk", "2311", 3, (struct image_format){ZLIB}, 1);
    copy_file("disk", "locked");
    assert_int_equal(chmod("disk", 0666) | chmod("locked", 0444) | chmod(".", 0555), 0);
    assert_int_equal(seteuid(getuid() ? getuid() : 65534), 0);
    struct subject subject = subject_open(pool, (struct image_options){.path = "locked"});
    assert_true(subject.volume->identity.read_only);
    subject_close(subject);
    subject = subject_open(pool, (struct image_options){.path = "disk"});
    model_write_some(model, &subject, 30);
    assert_int_equal(seteuid(getuid()) | chmod(".", 0700), 0);
    copy_file("disk", "killed");
    subject_close(subject);
    assert_holds(pool, (struct image_options){.path = "killed"}, model);
    model_destroy(model);
    image_pool_destroy(pool);
}

/* Fills 256 tables from the last on with entries of 65,535 bytes each, over a hole in the file. */
static void swell_to_the_limit(const char *path, uint32_t tables, uint32_t spare_bytes)
{
    uint32_t end = 1024 + 4 * tables + 256 * 2048, target = UINT32_MAX - spare_bytes;
    for (uint32_t i = 0; i < 256; i++) {
        uint8_t table[2048] = {0}, entry[4];
        for (uint8_t *at = table; at < table + sizeof table && target - end > 5; at += 8) {
            uint16_t size = min_size(target - end, UINT16_MAX);
            store_le32(at, end);
            store_le32(at + 4, size * 0x10001U);
            end += size;
        }
        store_le32(entry, 1024 + 4 * tables + i * 2048);
        patch(path, load_le32(entry), table, sizeof table);
        patch(path, 1024 + 4 * (tables - 1 - i), entry, sizeof entry);
    }
    assert_int_equal(truncate(path, end), 0);
}

TEST(a_32_bit_image_refuses_writes_before_it_passes_4_gib)
{
    struct image_pool *pool = small_pool();
    struct model *model = model_create("small", "2311", 20, (struct image_format){0}, 1);
    model_destroy(model_create("disk", "2311", 6656, (struct image_format){.compressed = true}, 1));
    swell_to_the_limit("disk", 260, 100000);
    struct subject subject = subject_open(pool, (struct image_options){.path = "disk"});
    struct log_capture log = {.quiet = true};
    uint32_t unit = 0;
    log_capture_begin(&log);
    while (unit < 200 && model_write(model, &subject, unit) == VOLUME_OK)
        unit++;
    log_capture_end(&log);
    assert_in_range(unit, 20, 199);
    assert_non_null(strstr(log.text, "4 GiB; add a shadow file with sf+, or convert it with convto64"));
    free(log.text);
    subject_close(subject);
    assert_false(file_exists("disk.journal"));
    subject = subject_open(pool, (struct image_options){.path = "disk", .access = IMAGE_READ});
    subject.volume->identity.units = 200;
    assert_int_equal(subject_digest(&subject), model_digest(model));
    subject_close(subject);
    model_destroy(model);
    image_pool_destroy(pool);
}

static off_t size_of(const char *path)
{
    struct stat status;
    assert_int_equal(stat(path, &status), 0);
    return status.st_size;
}

TEST(free_space_is_given_back_in_the_background)
{
    struct image_pool *pool = small_pool();
    struct model *model = model_create("disk", "3390", 5, (struct image_format){.compressed = true}, 1);
    struct model *empty = model_clone(model);
    struct subject subject = subject_open(pool, (struct image_options){.path = "disk"});
    model_write_some(model, &subject, 300);
    subject_close(subject);
    subject = subject_open(pool, (struct image_options){.path = "disk"});
    size_t kept = 0;
    for (uint32_t unit = 0; unit < 60; unit++) {
        struct span blank = {empty->bytes + unit * 56832, model->lengths[unit] = 29};
        assert_int_equal(blocking_write(subject.blocking, unit, 0, blank), VOLUME_OK);
        memcpy(model->bytes + unit * 56832, blank.data, blank.length);
    }
    for (uint32_t unit = 60; unit < 75; unit++)
        kept += model->lengths[unit];
    subject_close(subject);
    assert_true(size_of("disk") > (off_t)kept * 3);
    struct error error;
    subject = subject_open(pool, (struct image_options){.path = "disk"});
    assert_true(image_pool_configure(pool, "gcstart=1", &error));
    for (int tries = 0; tries < 6000 && size_of("disk") > (off_t)kept + 300000; tries++)
        usleep(10000);
    assert_true(size_of("disk") <= (off_t)kept + 300000);
    subject_close(subject);
    assert_checks_clean("disk");
    subject = subject_open(pool, (struct image_options){.path = "disk"});
    assert_int_equal(subject_digest(&subject), model_digest(model));
    subject_close(subject);
    model_destroy(model);
    model_destroy(empty);
    image_pool_destroy(pool);
}

TEST(settings_change_together_or_not_at_all)
{
    struct image_pool *pool = small_pool();
    struct error error;
    assert_true(image_pool_configure(pool, "cache=2G,COMP=2 compparm=-1,ra=2,wr=4,fsync=1,sync=always", &error));
    static const char *const bad[] = {"gcint=5,comp=3", "gcint=5,speed=1", "cache=0",
                                      "gcparm=-9",      "sync=never",      "comp"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(image_pool_configure(pool, bad[i], &error));
    char *settings = image_pool_settings(pool);
    assert_string_equal(settings, "cache=2048M,sync=always,comp=2,compparm=-1,rat=2,gcint=10,gcparm=0,gcstart=0");
    assert_true(image_pool_configure(NULL, settings, &error));
    free(settings);
    image_pool_destroy(pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(every_format_matches_a_model_through_a_small_cache),
        IN_FOLDER(a_processor_thread_touches_no_file_and_a_hit_finishes_at_once),
        IN_FOLDER(bad_writes_change_nothing),
        IN_FOLDER(data_in_record_zero_survive_and_a_damaged_track_can_be_formatted),
        IN_FOLDER(a_file_has_one_writer_or_any_readers),
        IN_FOLDER(minidisks_share_a_file_but_no_blocks),
        IN_FOLDER(the_hosts_permissions_decide_between_journal_direct_writing_and_reading),
        IN_FOLDER(a_32_bit_image_refuses_writes_before_it_passes_4_gib),
        IN_FOLDER(free_space_is_given_back_in_the_background),
        cmocka_unit_test(settings_change_together_or_not_at_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
