/* hetmap and tapemap. Their text has the layout of Hercules', which scripts read. */
#include <inttypes.h>
#include <stdlib.h>

#include "base/parse.h"
#include "devices/common.h"
#include "tools/tape/common.h"
#include "tools/tape/labels.h"
#include "tools/utility/dump.h"

static const char hetmap_usage[] = "[-a | -d | -f | -l | -t | -s | -bN | --json] TAPE\n"
                                   "Lists a tape of any format.\n"
                                   "  -a      labels and files; the default\n"
                                   "  -d      data sets\n"
                                   "  -f      files\n"
                                   "  -l      labels\n"
                                   "  -t      as tapemap\n"
                                   "  -s      data sets, and the first 1024 bytes of each file; -bN shows N bytes\n"
                                   "  --json  everything, as JSON\n";

static const char tapemap_usage[] = "[--json] TAPE\nLists the labels and files of a tape of any format.\n";

enum part { LABELS = 1, FILES = 2, DATA_SETS = 4, BRIEF = 8, SAMPLES = 16, AS_JSON = 32 };
enum { USUAL_SAMPLE = 1024 };

static const char rule[] = "---------------------";

struct sizes {
    uint64_t least, most, total;
};

struct tally {
    uint64_t blocks;
    struct sizes plain, stored;
};

struct map {
    unsigned parts;
    uint64_t sample_size, sampled;
    uint64_t files;
    struct tally file, whole;
    bool in_labels;        /* every block of this file has been a label */
    struct label first;    /* the latest of the form xxx1 */
    json_t *list, *labels; /* of files, and of this file's labels */
};

static void add_size(struct sizes *sizes, uint64_t size)
{
    *sizes = (struct sizes){sizes->total && sizes->least < size ? sizes->least : size,
                            sizes->most > size ? sizes->most : size, sizes->total + size};
}

static void count_block(struct tally *tally, uint64_t plain, uint64_t stored)
{
    tally->blocks++;
    add_size(&tally->plain, plain);
    add_size(&tally->stored, stored);
}

static void show_number(const char *title, uint64_t number)
{
    printf("%-20s: %" PRIu64 "\n", title, number);
}

/* CYYDDD, where a blank century is 1900. Old systems go on writing a blank, so an early year there is 2000 on. */
static void show_date(const char *title, const char *date)
{
    char digits[3] = {date[1], date[2], '\0'};
    const unsigned long year = strtoul(digits, NULL, 10);
    const bool none = strncmp(date + 3, "000", 3) == 0 || date[3] == ' ';
    const unsigned long century = date[0] >= '0' && date[0] <= '9' ? 20UL + date[0] - '0' : year < 60 ? 20 : 19;
    printf("%s=%04lu.%.3s  ", title, none ? 0 : century * 100 + year, none ? "000" : date + 3);
}

static void show_data_set(const struct map *map, const struct label *label)
{
    const char *first = map->first.text;
    if (label_is(label, "VOL1"))
        printf("vol=%-17.6s  owner=%.10s\n\n", label->text + 4, label->text + 41);
    if (!label_is(label, "EOF2") && !label_is(label, "EOV2"))
        return;
    char sequence[5] = "", blocks[7] = "", recfm[5] = "";
    memcpy(sequence, first + 31, 4);
    memcpy(blocks, first + 54, 6);
    const struct record_format format = label_record_format(label);
    snprintf(recfm, sizeof recfm, "%c%s%s%c", format.kind, format.blocked ? "B" : "", format.spanned ? "S" : "",
             format.control);
    printf("seq=%-17lu  file#=%" PRIu64 "\ndsn=%-17.17s  ", strtoul(sequence, NULL, 10), map->files, first + 4);
    show_date("crtdt", first + 41);
    show_date("expdt", first + 47);
    printf("blocks=%lu\njob=%-17.17s  recfm=%-8s  lrecl=%-8" PRIu32 "  blksize=%-5" PRIu32 "\n\n",
           strtoul(blocks, NULL, 10), label->text + 17, recfm, format.record_length, format.block_size);
}

static void take_label(struct map *map, const struct label *label)
{
    if (label->text[3] == '1')
        map->first = *label;
    if (map->parts & AS_JSON)
        json_array_append_new(map->labels, label_as_json(label));
    if (map->parts & BRIEF)
        puts(label->text);
    if (map->parts & DATA_SETS)
        show_data_set(map, label);
    if (!(map->parts & LABELS))
        return;
    puts(rule);
    for (const struct label_field *field = label_fields(label); field->title; field++)
        printf("%-20s: '%.*s'\n", field->title, field->length, label->text + field->offset);
}

static void take_block(struct map *map, struct span block, uint64_t stored)
{
    struct label label;
    count_block(&map->file, block.length, stored);
    count_block(&map->whole, block.length, stored);
    map->in_labels = map->in_labels && label_read(block, &label);
    if (map->in_labels) {
        take_label(map, &label);
    } else if ((map->parts & SAMPLES) && map->sampled < map->sample_size) {
        printf("File %" PRIu64 ", block %" PRIu64 ": %zu bytes\n", map->files + 1, map->file.blocks, block.length);
        block.length = min_size(block.length, map->sample_size - map->sampled);
        map->sampled += block.length;
        dump_bytes(stdout, block, 0);
    }
}

static void start_file(struct map *map)
{
    map->file = (struct tally){0};
    map->sampled = 0;
    map->in_labels = true;
    json_decref(map->labels);
    map->labels = json_array();
}

static void end_file(struct map *map, bool marked)
{
    const struct tally *file = &map->file;
    map->files++;
    if (map->parts & BRIEF)
        printf("File %" PRIu64 ": Blocks=%" PRIu64 ", block size min=%" PRIu64 ", max=%" PRIu64 "\n", map->files,
               file->blocks, file->plain.least, file->plain.most);
    if (map->parts & FILES) {
        puts(rule);
        show_number("File #", map->files);
        show_number("Blocks", file->blocks);
        show_number("Min Blocksize", file->plain.least);
        show_number("Max Blocksize", file->plain.most);
        show_number("Uncompressed bytes", file->plain.total);
        show_number("Min Blocksize-Comp", file->stored.least);
        show_number("Max Blocksize-Comp", file->stored.most);
        show_number("Compressed bytes", file->stored.total);
    }
    if (map->parts & AS_JSON)
        json_array_append_new(
            map->list, json_pack("{sI sI sI sI sI sI sb sO}", "number", (json_int_t)map->files, "blocks",
                                 (json_int_t)file->blocks, "min_block", (json_int_t)file->plain.least, "max_block",
                                 (json_int_t)file->plain.most, "bytes", (json_int_t)file->plain.total, "stored_bytes",
                                 (json_int_t)file->stored.total, "tape_mark", marked, "labels", map->labels));
    start_file(map);
}

static void end_tape(const struct map *map, const struct tape *tape)
{
    if (map->parts & BRIEF)
        puts("End of tape.");
    if (map->parts & FILES) {
        printf("%s\n%-20s:\n", rule, "Summary");
        show_number("Files", map->files);
        show_number("Blocks", map->whole.blocks);
        show_number("Uncompressed bytes", map->whole.plain.total);
        show_number("Compressed bytes", map->whole.stored.total);
        printf("%-20s: %" PRId64 "\n", "Reduction", (int64_t)(map->whole.plain.total - map->whole.stored.total));
    }
    if (map->parts & AS_JSON) {
        json_t *whole = json_pack("{ss sO}", "format", tape_format_name(tape->options.format), "files", map->list);
        state_set_text(whole, "file", "%s", tape->path);
        utility_print_json(whole);
    }
}

static int map_tape(int argc, char **argv, struct map *map)
{
    if (argc - optind != 1)
        return utility_misuse(argv[0], "name one tape");
    struct error error;
    struct tape *tape = open_input_tape(argv[optind], &error);
    if (!tape)
        return utility_fail(argv[0], &error);
    if (map->parts & (LABELS | FILES))
        printf("%s\n%-20s: %s\n", rule, "Filename", tape->path);
    map->list = json_array();
    start_file(map);
    struct span block;
    enum tape_result result;
    while ((result = tape_read(tape, &block)) == TAPE_OK || result == TAPE_MARK)
        result == TAPE_OK ? take_block(map, block, tape->stored) : end_file(map, true);
    const bool good = result == TAPE_BLANK || tape_succeeded(tape, result, &error);
    if (map->file.blocks)
        end_file(map, false);
    if (good)
        end_tape(map, tape);
    json_decref(map->list);
    json_decref(map->labels);
    close_input_tape(tape);
    fflush(stdout);
    return good ? utility_finish(argv[0], EXIT_OK) : utility_fail(argv[0], &error);
}

int hetmap_main(int argc, char **argv)
{
    static const uint8_t parts[OPTION_JSON + 1] = {
        ['a'] = LABELS | FILES,      ['d'] = DATA_SETS,           ['f'] = FILES,          ['l'] = LABELS, ['t'] = BRIEF,
        ['s'] = DATA_SETS | SAMPLES, ['b'] = DATA_SETS | SAMPLES, [OPTION_JSON] = AS_JSON};
    if (utility_start(argc, argv, hetmap_usage))
        return EXIT_OK;
    struct map map = {.parts = LABELS | FILES, .sample_size = USUAL_SAMPLE};
    for (int option; (option = tape_option(argc, argv, "ab:dflst", "json")) != -1;) {
        if (option == '?')
            return EXIT_USAGE;
        if (option == 'b' && !parse_decimal(optarg, 0, UINT64_MAX, &map.sample_size))
            return utility_misuse(argv[0], "-b takes a number of bytes, not %s", optarg);
        map.parts = parts[option];
    }
    return map_tape(argc, argv, &map);
}

int tapemap_main(int argc, char **argv)
{
    if (utility_start(argc, argv, tapemap_usage))
        return EXIT_OK;
    struct map map = {.parts = BRIEF};
    for (int option; (option = tape_option(argc, argv, "", "json")) != -1; map.parts = AS_JSON)
        if (option == '?')
            return EXIT_USAGE;
    return map_tape(argc, argv, &map);
}
