#include <inttypes.h>

#include "base/parse.h"
#include "tools/tape/common.h"
#include "tools/utility/dump.h"

static const char usage[] = "[-f FILE] [-b BLOCK] [-n COUNT] TAPE\n"
                            "Shows blocks in hexadecimal and EBCDIC.\n"
                            "  -f FILE   only this file; the first is 1\n"
                            "  -b BLOCK  from this block of each file; the first is 1\n"
                            "  -n COUNT  at most so many blocks of each file\n";

struct selection {
    uint64_t file, first, count;
};

static bool dump_blocks(struct tape *tape, struct selection selection, struct error *error)
{
    enum tape_result result = TAPE_OK;
    while (result == TAPE_OK && tape->marks + 1 < selection.file)
        result = tape_space_file(tape, true);
    if (!tape_succeeded(tape, result, error))
        return false;
    for (uint64_t number = 1; !selection.file || tape->marks < selection.file; number++) {
        const bool shown = number >= selection.first && number - selection.first < selection.count;
        struct span block;
        result = tape_read(tape, shown ? &block : NULL);
        if (result == TAPE_MARK) {
            printf("Tape mark %" PRIu64 "\n", tape->marks);
            number = 0;
        } else if (result != TAPE_OK) {
            break;
        } else if (shown) {
            printf("File %" PRIu64 ", block %" PRIu64 ": %zu bytes\n", tape->marks + 1, number, block.length);
            dump_bytes(stdout, block, 0);
        }
    }
    return result == TAPE_BLANK || tape_succeeded(tape, result, error);
}

int tapedump_main(int argc, char **argv)
{
    if (utility_start(argc, argv, usage))
        return EXIT_OK;
    struct selection selection = {0, 1, UINT64_MAX};
    for (int option; (option = tape_option(argc, argv, "f:b:n:", "")) != -1;) {
        if (option == '?')
            return EXIT_USAGE;
        uint64_t *value = option == 'f' ? &selection.file : option == 'b' ? &selection.first : &selection.count;
        if (!parse_decimal(optarg, 1, UINT64_MAX, value))
            return utility_misuse(argv[0], "-%c takes a number from 1, not %s", option, optarg);
    }
    if (argc - optind != 1)
        return utility_misuse(argv[0], "name one tape");
    struct error error;
    struct tape *tape = open_input_tape(argv[optind], &error);
    const bool good = tape && dump_blocks(tape, selection, &error);
    close_input_tape(tape);
    fflush(stdout);
    return good ? utility_finish(argv[0], EXIT_OK) : utility_fail(argv[0], &error);
}
