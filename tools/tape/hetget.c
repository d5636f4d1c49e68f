#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>

#include "base/parse.h"
#include "tools/tape/common.h"
#include "tools/tape/labels.h"

static const char usage[] =
    "[-a] [-s] [-u] [-n] [--codepage NAME] [--replace] TAPE OUTPUT [NUMBER [RECFM LRECL BLKSIZE]]\n"
    "Extracts a data set, or with -n a file. The first is number 1.\n"
    "  -a               as lines of text; implies -u\n"
    "  -s               with -a, without trailing blanks\n"
    "  -u               as records, without block and record descriptors\n"
    "  -n               take no notice of labels; -a and -u then need RECFM, LRECL and BLKSIZE\n"
    "  --codepage NAME  for -a, such as 819/1047\n"
    "  --replace        overwrite OUTPUT\n";

enum { FILES_PER_DATA_SET = 3, DESCRIPTOR_SIZE = 4, SEGMENT_CONTINUES = 0x01, LARGE_BLOCK = 0x80 };

struct extraction {
    bool text, strip, unblock, unlabelled, replace;
    uint64_t number;
    struct record_format format; /* no kind until it is known */
    struct codepage codepage;
    FILE *out;
    size_t blanks; /* held back, in case they end the record */
};

static void put_segment(struct extraction *job, const uint8_t *data, size_t length, bool ends_record)
{
    if (!job->text) {
        fwrite(data, 1, length, job->out);
        return;
    }
    for (size_t i = 0; i < length; i++) {
        const uint8_t character = job->codepage.to_host[data[i]];
        if (job->strip && character == ' ') {
            job->blanks++;
            continue;
        }
        for (; job->blanks; job->blanks--)
            putc_unlocked(' ', job->out);
        putc_unlocked(character, job->out);
    }
    if (ends_record) {
        job->blanks = 0;
        putc_unlocked('\n', job->out);
    }
}

static bool put_variable_records(struct extraction *job, struct span block)
{
    if (block.length < DESCRIPTOR_SIZE)
        return false;
    const size_t end = block.data[0] & LARGE_BLOCK ? load_be32(block.data) & INT32_MAX : load_be16(block.data);
    for (size_t at = DESCRIPTOR_SIZE, length; at < end; at += length) {
        if (end > block.length || at + DESCRIPTOR_SIZE > end)
            return false;
        length = load_be16(block.data + at);
        if (length < DESCRIPTOR_SIZE || at + length > end)
            return false;
        put_segment(job, block.data + at + DESCRIPTOR_SIZE, length - DESCRIPTOR_SIZE,
                    !(block.data[at + 2] & SEGMENT_CONTINUES));
    }
    return end >= DESCRIPTOR_SIZE;
}

static bool put_block(struct extraction *job, struct span block)
{
    if (job->unblock && job->format.kind == 'V')
        return put_variable_records(job, block);
    const size_t length =
        job->format.kind == 'F' && job->format.record_length ? job->format.record_length : block.length;
    for (size_t at = 0; at < block.length; at += length)
        put_segment(job, block.data + at, min_size(length, block.length - at), true);
    return true;
}

static bool read_header_labels(struct extraction *job, struct tape *tape, struct error *error)
{
    bool found = false;
    struct span block;
    struct label label;
    enum tape_result result;
    while ((result = tape_read(tape, &block)) == TAPE_OK && label_read(block, &label)) {
        found |= label_is(&label, "HDR1") && strspn(label.text + 4, "0") < LABEL_SIZE - 4;
        if (label_is(&label, "HDR2") && !job->format.kind)
            job->format = label_record_format(&label);
    }
    return (result == TAPE_BLANK || tape_succeeded(tape, result, error)) &&
           ((found && result == TAPE_MARK) ||
            FAIL(error, "%s has no labels for a data set %" PRIu64 "; see hetmap, or add -n to count files instead",
                 tape->path, job->number));
}

static bool find_file(struct extraction *job, struct tape *tape, struct error *error)
{
    for (uint64_t marks = (job->number - 1) * (job->unlabelled ? 1 : FILES_PER_DATA_SET); marks; marks--)
        if (!tape_succeeded(tape, tape_space_file(tape, true), error))
            return false;
    return (job->unlabelled || read_header_labels(job, tape, error)) &&
           (!job->unblock || job->format.kind ||
            FAIL(error, "%s does not say how its records are laid out; add RECFM, LRECL and BLKSIZE", tape->path));
}

static bool copy_file(struct extraction *job, struct tape *tape, struct error *error)
{
    struct progress progress = progress_start("extracting", 0, false);
    struct span block;
    enum tape_result result;
    uint64_t blocks = 0, bytes = 0;
    for (; (result = tape_read(tape, &block)) == TAPE_OK && put_block(job, block); blocks++)
        progress_update(&progress, bytes += block.length);
    progress_end(&progress);
    if (result == TAPE_OK)
        return FAIL(error,
                    "%s: file %" PRIu64 ", block %" PRIu64 ": a record's length does not fit its block; extract "
                    "it without -a and -u",
                    tape->path, tape->marks + 1, blocks + 1);
    if (result == TAPE_BLANK && !job->unlabelled)
        return FAIL(error,
                    "%s ends inside data set %" PRIu64 ", so it was cut short; -n with file %" PRIu64
                    " extracts what there is",
                    tape->path, job->number, tape->marks + 1);
    return (result == TAPE_BLANK && blocks) || tape_succeeded(tape, result, error);
}

static bool extract(struct extraction *job, const char *from, const char *to, struct error *error)
{
    struct tape *tape = open_input_tape(from, error);
    struct output *output = tape && find_file(job, tape, error) ? output_begin(to, job->replace, error) : NULL;
    const bool good = output && (job->out = output_stream(output, error)) && copy_file(job, tape, error);
    close_input_tape(tape);
    if (!good)
        output_abandon(output);
    return good && output_commit(output, error);
}

static bool read_format(char *const *operands, struct record_format *format)
{
    uint64_t record_length = 0, block_size;
    format->kind = (char)toupper((unsigned char)operands[0][0]);
    const bool good = format->kind && strchr("FVU", format->kind) &&
                      !operands[0][1 + strspn(operands[0] + 1, "BSAMbsam")] &&
                      parse_decimal(operands[1], 0, UINT32_MAX, &record_length) &&
                      parse_decimal(operands[2], 0, TAPE_BLOCK_MOST, &block_size);
    format->record_length = (uint32_t)record_length;
    return good;
}

int hetget_main(int argc, char **argv)
{
    if (utility_start(argc, argv, usage))
        return EXIT_OK;
    struct extraction job = {.number = 1, .codepage = *codepage_default()};
    struct error error;
    for (int option; (option = tape_option(argc, argv, "ansu", "codepage replace")) != -1;) {
        if (option == '?')
            return EXIT_USAGE;
        if (option == OPTION_CODEPAGE && !codepage_load(&job.codepage, optarg, &error))
            return utility_misuse(argv[0], "%s", error.text);
        job.text |= option == 'a';
        job.strip |= option == 's';
        job.unblock |= option == 'u' || option == 'a';
        job.unlabelled |= option == 'n';
        job.replace |= option == OPTION_REPLACE;
    }
    const int count = argc - optind;
    char *const *operands = argv + optind;
    if ((count != 2 && count != 3 && count != 6) ||
        (count > 2 && !parse_decimal(operands[2], 1, UINT32_MAX, &job.number)))
        return utility_misuse(argv[0], "give the tape, the output file and a number from 1");
    if (count == 6 && !read_format(operands + 3, &job.format))
        return utility_misuse(argv[0], "write the format as in FB 80 3200, VB 255 6233 or U 0 32760");
    if (job.strip && !job.text)
        return utility_misuse(argv[0], "-s needs -a");
    return extract(&job, operands[0], operands[1], &error) ? EXIT_OK : utility_fail(argv[0], &error);
}
