/* dasdseq: copies a sequential data set, or any tracks, into a file. */
#include <stdlib.h>
#include <strings.h>

#include "base/parse.h"
#include "dasd/geometry.h"
#include "tools/dataset/common.h"

static const char usage[] = "[OPTION...] VOLUME [sf=SHADOWS] [key=FILE] [-abs CYLINDER HEAD TRACKS]... NAME\n"
                            "Copies the records of a sequential data set to a file of its name in the current folder.\n"
                            "VOLUME is a file or HOST:PORT:DEVNUM.\n\n"
                            "  -ascii           as lines of text\n"
                            "  -record          each after the byte 80 and its length in two bytes\n"
                            "  -rdw             each after a record descriptor word\n"
                            "  -r, --replace    overwrite the file\n"
                            "  --codepage=NAME  for translation\n\n"
                            "For salvage, -abs reads the tracks given, past any end of file, and needs no VTOC.\n"
                            "  -recfm FORMAT, -lrecl N  what they hold; FB and 80 unless given\n";

enum { SALVAGE_EXTENTS_MOST = 255 };

struct request {
    struct disk_name volume;
    const char *name;
    enum record_style style;
    struct dcb dcb;
    struct {
        uint64_t cylinder, head, tracks;
    } extents[SALVAGE_EXTENTS_MOST];
    size_t extent_count;
};

/* Returns how many of the words an option has taken, or 0 if it is wrong. */
static int take_option(struct request *request, int count, char **words)
{
    const char *word = words[0];
    uint64_t number;
    if (strcmp(word, "-ascii") == 0 || strcmp(word, "-record") == 0 || strcmp(word, "-rdw") == 0) {
        request->style = word[2] == 's' ? STYLE_LINES : word[2] == 'e' ? STYLE_MARKED : STYLE_DESCRIBED;
        return 1;
    }
    if (strcmp(word, "-expert") == 0 || strcmp(word, "-debug") == 0)
        return 1;
    if (count >= 2 && strcmp(word, "-recfm") == 0)
        return dcb_parse_format(words[1], &request->dcb) ? 2 : 0;
    if (count >= 2 && parse_decimal(words[1], 1, UINT16_MAX, &number) &&
        (strcmp(word, "-lrecl") == 0 || strcmp(word, "-heads") == 0 /* which the volume knows */)) {
        request->dcb.record_length = word[1] == 'l' ? (uint16_t)number : request->dcb.record_length;
        return 2;
    }
    if (count < 4 || strcmp(word, "-abs") != 0 || request->extent_count == SALVAGE_EXTENTS_MOST)
        return 0;
    const size_t index = request->extent_count++;
    const bool valid = parse_decimal(words[1], 0, CKD_MOST_CYLINDERS, &request->extents[index].cylinder) &&
                       parse_decimal(words[2], 0, UINT8_MAX, &request->extents[index].head) &&
                       parse_decimal(words[3], 1, 0xFFFFFF, &request->extents[index].tracks);
    return valid ? 4 : 0;
}

static bool parse_request(struct request *request, int argc, char **argv, struct error *error)
{
    for (int next = 1, taken; next < argc; next += taken) {
        taken = argv[next][0] == '-' ? take_option(request, argc - next, argv + next) : 1;
        if (!taken)
            return FAIL(error, "%s is not an option, or lacks its values", argv[next]);
        if (argv[next][0] == '-' || (request->volume.name && disk_name_option(&request->volume, argv[next])))
            continue;
        if (!request->volume.name)
            request->volume.name = argv[next];
        else if (!request->name)
            request->name = argv[next];
        else if (strcasecmp(argv[next], "ascii") == 0)
            request->style = STYLE_LINES;
        else
            return FAIL(error, "\"%s\" is one word too many", argv[next]);
    }
    if (!request->name)
        return FAIL(error, "give a volume and the name of a data set");
    return !strchr(request->name, '/') ||
           FAIL(error, "the name is that of a file in the current folder, so has no slash");
}

static bool describe_salvage(const struct request *request, const struct volume_identity *geometry,
                             struct dataset *dataset, struct error *error)
{
    for (size_t i = 0; i < request->extent_count; i++) {
        const uint32_t first = (uint32_t)(request->extents[i].cylinder * geometry->heads + request->extents[i].head);
        const struct extent extent = {.first = first, .last = first + (uint32_t)request->extents[i].tracks - 1};
        if (!dataset_add_extent(dataset, geometry, extent, error))
            return false;
    }
    return true;
}

static bool copy(const struct request *request, const struct shelf *shelf, const struct codepage *page,
                 struct extraction *extraction, struct error *error)
{
    struct dataset salvage = {.dcb = request->dcb};
    const struct dataset *dataset = request->extent_count ? &salvage : vtoc_find(&shelf->vtoc, request->name, error);
    bool copied = dataset && check_partitioned(&dataset->dcb, false, error) &&
                  describe_salvage(request, shelf->store.geometry, &salvage, error);
    if (copied) {
        const struct record_output format = {
            .style = request->style, .page = page, .passes_end_of_file = dataset == &salvage};
        struct dataset_reader reader = shelf_read(shelf, dataset);
        copied = extraction_add(extraction, request->name, &reader.reader, &dataset->dcb, NULL, format, error);
        dataset_reader_close(&reader);
    }
    free(salvage.extents);
    if (!copied)
        error_add_place(error, "%s", request->name);
    return copied;
}

int dasdseq_main(int argc, char **argv)
{
    if (utility_start(argc, argv, usage))
        return EXIT_OK;
    struct request request = {.style = STYLE_DATA, .dcb = {.format = RECFM_FIXED | RECFM_BLOCKED, .record_length = 80}};
    struct common_options options;
    struct error error;
    if (!take_common_options(&argc, argv, OPTION_REPLACE | OPTION_CODEPAGE, &options, &error) ||
        !parse_request(&request, argc, argv, &error))
        return utility_misuse(argv[0], "%s", error.text);

    struct shelf shelf;
    if (!(request.extent_count ? shelf_open_bare : shelf_open)(&shelf, &request.volume, DISK_READ, &error))
        return utility_fail(argv[0], &error);
    struct extraction extraction = {.folder = ".", .replace = options.replace};
    const bool copied = copy(&request, &shelf, &options.page, &extraction, &error);
    return extraction_end(&extraction, shelf_close(&shelf, copied, &error), &error) ? EXIT_OK
                                                                                    : utility_fail(argv[0], &error);
}
