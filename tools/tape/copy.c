/* hetupd, tapecopy and tapesplt: three ways to copy a tape. */
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/alloc.h"
#include "base/file.h"
#include "base/parse.h"
#include "tools/tape/common.h"

static const char hetupd_usage[] =
    "[-z | -b | -d | -s | -r] [-1 ... -9] [-c SIZE] [-v] [--replace] TAPE [NEW]\n"
    "Rewrites a tape, in place or as NEW. A name that ends with .het is compressed unless told otherwise.\n"
    "  -z, -b     compress with zlib or bzip2\n"
    "  -1 ... -9  fastest to smallest; the default is 4\n"
    "  -d         do not compress\n"
    "  -c SIZE    cut blocks into chunks of 4096 to 65535 bytes\n"
    "  -r         keep each block's compression\n"
    "  -s         strict AWS: -d -c 4096\n"
    "  -v         say what was copied\n"
    "  --replace  overwrite NEW\n";

static const char tapecopy_usage[] =
    "[--replace] FROM TO\n"
    "Copies a whole tape. Either may be a real drive, such as /dev/nst0, or a file; the name\n"
    "chooses a new file's format: .het, .fkt, or else AWS.\n";

static const char tapesplt_usage[] = "[--replace] TAPE NEW [COUNT] [NEW [COUNT]]...\n"
                                     "Copies COUNT files, or all that are left, to each NEW tape in turn.\n";

struct copying {
    struct tape_options options;
    bool replace, as_stored, verbose, in_place;
};

/* A tape that is rewritten in place keeps its permissions, and nothing else may write it meanwhile. */
static struct file *hold_original(const char *path, struct new_tape *made, struct error *error)
{
    struct file *file = file_open(NULL, path, FILE_READ, error);
    struct stat status;
    if (file && file_lock(file, 0, FILE_ALL_PARTS, error) && file_check_unwritten(path, error)) {
        if (fstat(file->descriptor, &status) == 0)
            chmod(made->tape->path, status.st_mode & ALLPERMS);
        return file;
    }
    file_close(file);
    return NULL;
}

static bool copy_whole(const char *from, const char *to, const struct copying *copying, struct error *error)
{
    struct tape *tape = open_input_tape(from, error);
    if (!tape)
        return false;
    struct new_tape made = {0};
    struct file *original = NULL;
    bool good = (!copying->in_place || tape->options.format == TAPE_AWS || tape->options.format == TAPE_HET ||
                 FAIL(error, "%s is no AWS or HET file, so it cannot change in place; name a new tape", from));
    good = good && new_tape_begin(&made, to, copying->options, copying->replace || copying->in_place, error) &&
           (!copying->in_place || (original = hold_original(from, &made, error))) &&
           copy_tape(tape, &made, UINT64_MAX, copying->as_stored, error);
    good = new_tape_end(&made, good, error);
    if (good && copying->verbose)
        printf("%s: %" PRIu64 " blocks and %" PRIu64 " tape marks\n", to, tape->block - tape->marks, tape->marks);
    file_close(original);
    close_input_tape(tape);
    return good;
}

static bool take_hetupd_option(struct copying *copying, int option)
{
    struct tape_options *options = &copying->options;
    uint64_t size = TAPE_CHUNK_LEAST;
    if (option == 'c' && !parse_decimal(optarg, TAPE_CHUNK_LEAST, TAPE_CHUNK_MOST, &size))
        return false;
    if (option == 'c' || option == 's')
        options->chunk_size = (uint32_t)size;
    choose_compression(options, option == 's' ? 'd' : option);
    if (option == 'r')
        options->format = TAPE_HET;
    copying->as_stored |= option == 'r';
    copying->verbose |= option == 'v';
    copying->replace |= option == OPTION_REPLACE;
    return true;
}

int hetupd_main(int argc, char **argv)
{
    if (utility_start(argc, argv, hetupd_usage))
        return EXIT_OK;
    struct copying copying = {.options = tape_default_options()};
    for (int option; (option = tape_option(argc, argv, "123456789bc:drsvz", "replace")) != -1;) {
        if (option == '?')
            return EXIT_USAGE;
        if (!take_hetupd_option(&copying, option))
            return utility_misuse(argv[0], "a chunk has 4096 to 65535 bytes, not %s", optarg);
    }
    if (argc - optind < 1 || argc - optind > 2)
        return utility_misuse(argv[0], "name the tape, and a new one unless it is to change in place");
    copying.in_place = argc - optind == 1;
    char *to = copying.in_place ? file_real_path(argv[optind]) : alloc_string(argv[optind + 1]);
    struct error error;
    const bool good = copy_whole(argv[optind], to, &copying, &error);
    free(to);
    return good ? utility_finish(argv[0], EXIT_OK) : utility_fail(argv[0], &error);
}

/* False if an option is wrong. */
static bool read_replace(int argc, char **argv, bool *replace)
{
    int option;
    while ((option = tape_option(argc, argv, "", "replace")) == OPTION_REPLACE)
        *replace = true;
    return option == -1;
}

int tapecopy_main(int argc, char **argv)
{
    if (utility_start(argc, argv, tapecopy_usage))
        return EXIT_OK;
    struct copying copying = {.options = tape_default_options(), .verbose = true};
    if (!read_replace(argc, argv, &copying.replace))
        return EXIT_USAGE;
    if (argc - optind != 2)
        return utility_misuse(argv[0], "name the tape to read and the tape to write");
    struct error error;
    return copy_whole(argv[optind], argv[optind + 1], &copying, &error) ? utility_finish(argv[0], EXIT_OK)
                                                                        : utility_fail(argv[0], &error);
}

/* No piece appears until all have been written. */
static bool split(struct tape *tape, char *const *operands, struct new_tape *pieces, bool replace, struct error *error)
{
    for (char *const *operand = operands; *operand; pieces++) {
        const char *path = *operand++;
        for (char *const *earlier = operands; earlier < operand - 1; earlier++)
            if (strcmp(*earlier, path) == 0)
                return FAIL(error, "%s is named twice; give each piece its own name", path);
        uint64_t files = UINT64_MAX;
        operand += *operand && parse_decimal(*operand, 0, UINT64_MAX, &files);
        const uint64_t start = tape->block;
        if (!new_tape_begin(pieces, path, tape_default_options(), replace, error) ||
            !copy_tape(tape, pieces, files, false, error))
            return false;
        if (tape->block == start && files)
            return FAIL(error, "%s ends after %" PRIu64 " files, which leaves nothing for %s; see tapemap", tape->path,
                        tape->marks, path);
    }
    return true;
}

int tapesplt_main(int argc, char **argv)
{
    if (utility_start(argc, argv, tapesplt_usage))
        return EXIT_OK;
    bool replace = false;
    if (!read_replace(argc, argv, &replace))
        return EXIT_USAGE;
    if (argc - optind < 2)
        return utility_misuse(argv[0], "name the tape and at least one new tape");
    struct error error;
    struct new_tape *pieces = alloc_zeroed((size_t)argc, sizeof *pieces);
    struct tape *tape = open_input_tape(argv[optind], &error);
    bool good = tape && split(tape, argv + optind + 1, pieces, replace, &error);
    for (int i = 0; i < argc; i++)
        good = new_tape_end(&pieces[i], good, &error);
    close_input_tape(tape);
    free(pieces);
    return good ? EXIT_OK : utility_fail(argv[0], &error);
}
