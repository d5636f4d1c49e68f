#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mtio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/codepage.h"
#include "base/symbols.h"
#include "devices/settings.h"
#include "devices/tape/automount.h"
#include "devices/tape/media/scsi.h"
#include "tests/support/units.h"

enum { WRITE = 0x01, READ = 0x02, REWIND = 0x07, UNLOAD = 0x0F, MARK = 0x1F, SET_DIAGNOSE = 0x4B };
enum { CHECKED = UNIT_ENDED | UNIT_CHECK, EXCEPTION = UNIT_ENDED | UNIT_EXCEPTION, MODEL_MOST = 4000, LONGEST = 9000 };

/* A tape as a list: each block is its length and one byte repeated, and a tape mark has no length. */
struct model {
    size_t at, count;
    struct {
        uint32_t length;
        uint8_t byte;
    } blocks[MODEL_MOST];
};

static enum tape_result model_step(struct model *model, bool forward)
{
    if (model->at == (forward ? model->count : 0))
        return forward ? TAPE_BLANK : TAPE_LOAD_POINT;
    return model->blocks[forward ? model->at++ : --model->at].length ? TAPE_OK : TAPE_MARK;
}

static enum tape_result model_space_file(struct model *model, bool forward)
{
    enum tape_result result;
    while ((result = model_step(model, forward)) == TAPE_OK)
        continue;
    return result == TAPE_MARK ? TAPE_OK : result;
}

static void model_write(struct model *model, uint32_t length, uint8_t byte)
{
    model->blocks[model->at].length = length;
    model->blocks[model->at].byte = byte;
    model->count = ++model->at;
}

static void compare_read(struct tape *tape, struct model *model, bool forward)
{
    struct span block;
    const enum tape_result result = model_step(model, forward);
    assert_int_equal((forward ? tape_read : tape_read_backward)(tape, &block), result);
    if (result != TAPE_OK)
        return;
    assert_int_equal(block.length, model->blocks[model->at - forward].length);
    assert_int_equal(block.data[block.length - 1], model->blocks[model->at - forward].byte);
}

static void exercise(struct tape *tape, unsigned seed)
{
    struct model *model = NEW(struct model);
    uint8_t bytes[LONGEST];
    for (int step = 0; step < MODEL_MOST; step++) {
        const int choice = step < 700 ? 0 : rand_r(&seed) % 100;
        const bool forward = choice % 2;
        if (choice < 2 || (model->at == model->count && choice < 60)) {
            const uint32_t length = rand_r(&seed) % 20 ? 1 + rand_r(&seed) % LONGEST : 0;
            model_write(model, length, (uint8_t)step);
            assert_int_equal(tape_write(tape, (struct span){memset(bytes, step, length), length}), TAPE_OK);
        } else if (choice < 80) {
            compare_read(tape, model, forward);
        } else if (choice < 90) {
            assert_int_equal(tape_space_file(tape, forward), model_space_file(model, forward));
        } else {
            model->at = forward ? model->count : rand_r(&seed) % (model->count + 1);
            assert_int_equal(tape_locate(tape, model->at), TAPE_OK);
        }
        assert_int_equal(tape->block, model->at);
    }
    assert_true(tape_close(tape, false, &(struct error){""}));
    free(model);
}

static void every_format_moves_as_a_list_does(void **state)
{
    (void)state;
    static const char *const names[] = {"a.aws", "b.het", "c.fkt"};
    struct tape_options options = tape_default_options();
    options.chunk_size = TAPE_CHUNK_LEAST;
    for (unsigned i = 0; i < COUNT_OF(names); i++)
        exercise(tape_create(names[i], &options, &(struct error){""}), i);
}

/* The `st` driver over a model, as st(4) describes it. */
struct stand_in {
    struct scsi_host host;
    struct model model;
    long status;
    size_t early_warning;
    bool warned;
};

#define STATUS_OF(test) (test(-1L))

static struct stand_in *stand_in_of(struct scsi_host *host)
{
    return CONTAINER_OF(host, struct stand_in, host);
}

static int note(struct stand_in *drive, enum tape_result result)
{
    drive->status = result == TAPE_MARK ? STATUS_OF(GMT_EOF) : result == TAPE_BLANK ? STATUS_OF(GMT_EOD) : 0;
    errno = EIO;
    return result == TAPE_OK ? 0 : -1;
}

static int stand_in_open(struct scsi_host *host, const char *path, int flags)
{
    (void)host, (void)path, (void)flags;
    return dup(STDERR_FILENO);
}

static ssize_t stand_in_read(struct scsi_host *host, int descriptor, void *to, size_t length)
{
    (void)descriptor;
    struct model *model = &stand_in_of(host)->model;
    if (note(stand_in_of(host), model_step(model, true)) != 0)
        return 0;
    length = min_size(length, model->blocks[model->at - 1].length);
    memset(to, model->blocks[model->at - 1].byte, length);
    return (ssize_t)length;
}

static ssize_t stand_in_write(struct scsi_host *host, int descriptor, const void *from, size_t length)
{
    (void)descriptor;
    struct stand_in *drive = stand_in_of(host);
    errno = ENOSPC;
    if (drive->model.at >= drive->early_warning && (drive->warned = !drive->warned))
        return -1;
    model_write(&drive->model, (uint32_t)length, *(const uint8_t *)from);
    return (ssize_t)length;
}

static int stand_in_control(struct scsi_host *host, int descriptor, unsigned long request, void *argument)
{
    (void)descriptor;
    struct stand_in *drive = stand_in_of(host);
    struct model *model = &drive->model;
    const struct mtop *order = argument;
    if (request == MTIOCGET)
        *(struct mtget *)argument =
            (struct mtget){.mt_gstat = drive->status | (model->at ? 0 : STATUS_OF(GMT_BOT)), .mt_fileno = -1};
    else if (request == MTIOCPOS)
        ((struct mtpos *)argument)->mt_blkno = (long)model->at;
    else if (order->mt_op == MTBSR)
        return note(drive, model_step(model, false));
    else if (order->mt_op == MTFSF || order->mt_op == MTBSF)
        return note(drive, model_space_file(model, order->mt_op == MTFSF));
    else if (order->mt_op == MTREW || order->mt_op == MTSEEK)
        model->at = order->mt_op == MTSEEK ? (size_t)order->mt_count : 0;
    else if (order->mt_op == MTWEOF && order->mt_count)
        model_write(model, 0, 0);
    return 0;
}

static void a_scsi_drive_moves_as_a_list_does(void **state)
{
    (void)state;
    struct stand_in drive = {{stand_in_open, stand_in_read, stand_in_write, stand_in_control},
                             .early_warning = SIZE_MAX};
    struct tape_options options = {.format = TAPE_SCSI, .scsi_host = &drive.host};
    struct error error;
    exercise(tape_open("drive", &options, &error), 7);

    drive.early_warning = 1;
    struct tape *tape = tape_open("drive", &options, &error);
    assert_int_equal(tape_write(tape, (struct span){(const uint8_t *)"A", 1}), TAPE_OK);
    assert_int_equal(tape_write(tape, (struct span){(const uint8_t *)"B", 1}), TAPE_NEAR_END);
    assert_int_equal(drive.model.count, 2);
    tape_close(tape, false, &error);

    drive.status = STATUS_OF(GMT_DR_OPEN);
    assert_null(tape_open("drive", &options, &error));
    assert_int_equal(errno, ENOMEDIUM);
}

static void damage_is_named_and_never_passed(void **state)
{
    (void)state;
    static const char *const names[] = {"a.aws", "b.het", "c.fkt"};
    const struct tape_options options = tape_default_options();
    struct error error;
    uint8_t bytes[600] = {0};
    unsigned seed = 1, damaged = 0;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct tape *tape = tape_create(names[i], &options, &error);
        for (size_t block = 0; block < 12; block++)
            tape_write(tape, (struct span){bytes, block % 3 * 20});
        tape_close(tape, false, &error);
        FILE *file = fopen(names[i], "rb");
        const size_t size = fread(bytes, 1, sizeof bytes, file);
        fclose(file);
        for (int round = 0; round < 300; round++) {
            const size_t at = rand_r(&seed) % size;
            const uint8_t flip = (uint8_t)rand_r(&seed);
            bytes[at] ^= flip;
            put_file(names[i], bytes, round % 4 ? size : at);
            bytes[at] ^= flip;
            tape = tape_open(names[i], &options, &error);
            struct span block;
            enum tape_result result;
            while ((result = tape_read(tape, &block)) == TAPE_OK || result == TAPE_MARK)
                assert_true(tape->block < size);
            assert_true(result == TAPE_BLANK || (result == TAPE_DAMAGED && strstr(tape->error.text, ", byte ")));
            damaged += result == TAPE_DAMAGED;
            tape_close(tape, false, &error);
        }
        memset(bytes, 0, sizeof bytes);
    }
    assert_true(damaged > 300);
}

static void an_oma_tape_joins_files_of_each_kind(void **state)
{
    struct rig rig;
    mkdir("tapes", 0700);
    put_text("tapes/t.tdf",
             "@TDF\r\n\"my text\" TEXT\r\n\\DATA.BIN FIXED RECSIZE 2\r\nTM\r\nheaders HEADERS\r\nEOT\r\n");
    put_text("tapes/my text", "ONE\r\nTWO\r\n\x1A");
    put_text("data.bin", "\xC1\xC2\xC3");
    put_file("tapes/headers",
             "\1\0\0\0\xFF\xFF\xFF\xFF@HDF\0\0\0\0\xC8...............\xFF\xFF\xFF\xFF\0\0\0\0@HDF\0\0\0\0", 48);
    units_open(&rig, state, &tape_driver, "180 3420 tapes/t.tdf");
    static const char *const blocks[] = {"ONE", "TWO", NULL, "AB", "C", NULL, NULL, "H", NULL, NULL};
    for (size_t i = 0; i < COUNT_OF(blocks); i++)
        if (blocks[i])
            units_expect_text(&rig, READ, blocks[i]);
        else
            assert_int_equal(rig_control(&rig, READ), EXCEPTION);
    for (int file = 0; file < 5; file++)
        assert_int_equal(rig_control(&rig, 0x2F), UNIT_ENDED);
    rig_control(&rig, 0x27);
    units_expect_text(&rig, READ, "TWO");
    assert_int_equal(rig_control(&rig, MARK), CHECKED);
    rig_close(&rig);
}

static void a_missing_tape_leaves_the_drive_not_ready(void **state)
{
    struct device_settings *settings = ((struct device_services *)*state)->settings;
    struct rig rig;
    struct error error;
    units_open(&rig, state, &tape_driver, "180 3490 missing.aws");
    assert_false(units_devinit(&rig, "missing.aws", &error));
    assert_non_null(strstr(error.text, "missing.aws"));
    assert_int_equal(rig_control(&rig, REWIND), UNIT_CHECK);
    assert_int_equal(rig_sense(&rig, 0), SENSE_INTERVENTION_REQUIRED);
    assert_int_equal(rig_signal(&rig), 0);

    settings->create_tapes = settings->keep_mounted_tapes = true;
    assert_true(units_devinit(&rig, "missing.aws", &error));
    assert_int_equal(rig_signal(&rig), UNIT_DEVICE_END);
    assert_false(units_devinit(&rig, "other.aws", &error));
    assert_int_equal(rig_signal(&rig), 0);
    assert_int_equal(rig_control(&rig, READ), EXCEPTION);
    rig_close(&rig);
}

static void a_stack_warns_of_each_end_and_loads_the_next(void **state)
{
    const char *const line = "180 3480 @stack maxsize=1K";
    struct rig rig;
    uint8_t block[294] = {0xC1};
    symbols_define(((struct device_services *)*state)->symbols, "SECOND", "b.aws");
    put_text("stack", "# two tapes\r\n* eotmargin=400\r\na.aws\r\n$(SECOND) maxsize=0\r\n");
    put_text("a.aws", "");
    put_text("b.aws", "");
    units_open(&rig, state, &tape_driver, line);
    static const uint8_t statuses[] = {UNIT_ENDED, UNIT_ENDED, EXCEPTION, CHECKED};
    for (size_t i = 0; i < COUNT_OF(statuses); i++)
        assert_int_equal(rig_write(&rig, WRITE, block, sizeof block), statuses[i]);
    assert_int_equal(rig_sense(&rig, 3), 0x38);
    assert_int_equal(rig_control(&rig, MARK), EXCEPTION);
    assert_int_equal(rig_control(&rig, UNLOAD), CHECKED);
    assert_int_equal(rig_await_signal(&rig), UNIT_DEVICE_END);
    for (int i = 0; i < 5; i++)
        assert_int_equal(rig_write(&rig, WRITE, block, sizeof block), UNIT_ENDED);
    units_resume(&rig, state, &tape_driver, line);
    rig_read(&rig, 0x22, block, 8);
    assert_int_equal(load_be32(block), 0x01000005);
    rig_control(&rig, UNLOAD);
    assert_int_equal(rig_control(&rig, REWIND), UNIT_CHECK);
    rig_close(&rig);
}

static void a_guest_mounts_only_from_its_folders(void **state)
{
    struct automount *folders = ((struct device_services *)*state)->settings->automount;
    struct rig rig;
    struct error error;
    mkdir("open", 0700);
    mkdir("open/vault", 0700);
    mkdir("opener", 0700);
    static const char *const files[] = {"open/good.aws", "open/vault/t.aws", "opener/t.aws", "outside.aws"};
    for (size_t i = 0; i < COUNT_OF(files); i++)
        put_text(files[i], "");
    put_text("open/list.tdf", "@TDF\n../outside.aws FIXED RECSIZE 80\n");
    assert_int_equal(symlink("../outside.aws", "open/link.aws"), 0);
    units_open(&rig, state, &tape_driver, "180 3490 *");
    assert_int_equal(units_write_text(&rig, SET_DIAGNOSE, "outside.aws"), CHECKED);

    assert_true(automount_add(folders, "open", true, &error) && automount_add(folders, "open/vault", false, &error));
    static const char *const refused[] = {"../outside.aws", "link.aws", "vault/t.aws", "../opener/t.aws", "list.tdf",
                                          "new.aws",        "."};
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        assert_int_equal(units_write_text(&rig, SET_DIAGNOSE, refused[i]), CHECKED);
    assert_int_equal(units_write_text(&rig, SET_DIAGNOSE, "good.aws  "), UNIT_ENDED);
    uint8_t field[256];
    char name[sizeof field + 1];
    rig_program(&rig, (struct rig_ccw[]){{SET_DIAGNOSE, field, 1, 0}, {COMMAND_SENSE_ID, field, sizeof field, 0}}, 2);
    assert_non_null(strstr(codepage_read_field(codepage_default(), name, field, sizeof field), "/open/good.aws"));
    assert_int_equal(units_write_text(&rig, SET_DIAGNOSE, "OFFLINE"), UNIT_ENDED);
    assert_int_equal(rig_control(&rig, REWIND), UNIT_CHECK);
    assert_true(units_devinit(&rig, "* noautomount", &error));
    assert_int_equal(units_write_text(&rig, SET_DIAGNOSE, "good.aws"), CHECKED);
    rig_close(&rig);
}

static void only_one_drive_writes_a_tape(void **state)
{
    struct rig first, second;
    put_text("t.aws", "");
    units_open(&first, state, &tape_driver, "180 3420 t.aws");
    units_open(&second, state, &tape_driver, "181 3420 t.aws");
    assert_int_equal(units_write_text(&first, WRITE, "MINE"), UNIT_ENDED);
    assert_int_equal(units_write_text(&second, WRITE, "THEIRS"), CHECKED);
    units_expect_text(&second, READ, "MINE");
    rig_close(&first);
    rig_close(&second);
    assert_non_null(strstr(units_refusal(&tape_driver, "0 3420 t.aws maxsize=1X").text, "maxsize=1X"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        UNITS_TEST(every_format_moves_as_a_list_does),         UNITS_TEST(a_scsi_drive_moves_as_a_list_does),
        UNITS_TEST(damage_is_named_and_never_passed),          UNITS_TEST(an_oma_tape_joins_files_of_each_kind),
        UNITS_TEST(a_missing_tape_leaves_the_drive_not_ready), UNITS_TEST(a_stack_warns_of_each_end_and_loads_the_next),
        UNITS_TEST(a_guest_mounts_only_from_its_folders),      UNITS_TEST(only_one_drive_writes_a_tape),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
