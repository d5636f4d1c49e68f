/* dasdpdsu: unloads the members of a library into files. */
#include <strings.h>

#include "tools/dataset/common.h"
#include "tools/utility/progress.h"

static const char usage[] = "[OPTION...] VOLUME [sf=SHADOWS] [key=FILE] DSNAME [ascii]\n"
                            "Copies each member of a library to MEMBER.mac in the current folder.\n"
                            "VOLUME is a file or HOST:PORT:DEVNUM. With ascii, records become lines of text,\n"
                            "without columns 73 to 80 of a card.\n\n"
                            "  -r, --replace    overwrite files\n"
                            "  --codepage=NAME  for translation\n";

static bool unload(const struct shelf *shelf, const char *name, struct record_output format,
                   struct extraction *extraction, struct error *error)
{
    const struct dataset *dataset = vtoc_find(&shelf->vtoc, name, error);
    if (!dataset || !check_partitioned(&dataset->dcb, true, error))
        return false;
    struct dataset_reader reader = shelf_read(shelf, dataset);
    struct directory directory;
    bool unloaded = directory_read(&reader.reader, &directory, error);
    struct progress progress = progress_start(name, directory.count, false);
    for (size_t i = 0; unloaded && i < directory.count; i++) {
        const struct member *member = &directory.members[i];
        char file[sizeof(struct member_name) + sizeof ".mac"];
        snprintf(file, sizeof file, "%s.mac", member_file_name(member).text);
        unloaded = extraction_add(extraction, file, &reader.reader, &dataset->dcb, member, format, error);
        progress_update(&progress, i);
    }
    progress_end(&progress);
    directory_free(&directory);
    dataset_reader_close(&reader);
    return unloaded;
}

int dasdpdsu_main(int argc, char **argv)
{
    if (utility_start(argc, argv, usage))
        return EXIT_OK;
    struct common_options options;
    struct error error;
    if (!take_common_options(&argc, argv, OPTION_REPLACE | OPTION_CODEPAGE, &options, &error))
        return utility_misuse(argv[0], "%s", error.text);
    int next = 1;
    const struct disk_name name = argc > 1 ? take_disk_name(argc, argv, &next) : (struct disk_name){0};
    const bool text = argc - next == 2 && strcasecmp(argv[next + 1], "ascii") == 0;
    if (argc - next != 1 + text)
        return utility_misuse(argv[0], "give a volume, a library, and perhaps the word ascii");

    struct shelf shelf;
    if (!shelf_open(&shelf, &name, DISK_READ, &error))
        return utility_fail(argv[0], &error);
    struct extraction extraction = {.folder = ".", .replace = options.replace};
    const struct record_output format = {
        .style = text ? STYLE_LINES : STYLE_BLOCKS, .page = &options.page, .drops_sequence = true};
    const bool unloaded = unload(&shelf, argv[next], format, &extraction, &error);
    if (!unloaded)
        error_add_place(&error, "%s", argv[next]);
    if (!extraction_end(&extraction, shelf_close(&shelf, unloaded, &error), &error))
        return utility_fail(argv[0], &error);
    printf("%s: %zu member%s unloaded\n", argv[next], extraction.count, extraction.count == 1 ? "" : "s");
    return utility_finish(argv[0], EXIT_OK);
}
