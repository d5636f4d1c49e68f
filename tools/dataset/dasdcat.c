/* dasdcat: writes data sets and members to standard output. */
#include <ctype.h>

#include "tools/dataset/common.h"

static const char usage[] = "[OPTION...] -i VOLUME [sf=SHADOWS] [key=FILE] WHAT[:FLAGS]... [-i ...]\n"
                            "Writes data from CKD volumes, each a file or HOST:PORT:DEVNUM, to standard output.\n\n"
                            "WHAT   DSNAME         a sequential data set\n"
                            "       DSNAME/MEMBER  a member\n"
                            "       DSNAME/*       every member, each after a line with its name\n"
                            "       DSNAME/?       the members' names\n"
                            "FLAGS  a  translate from EBCDIC\n"
                            "       c  a line of text for each record, without columns 73 to 80 of a card\n"
                            "       s  with c: keep those columns\n"
                            "       ?  each member's size instead of its contents\n\n"
                            "  --json           the names that DSNAME/? lists, for scripts\n"
                            "  --codepage=NAME  for translation\n";

struct request {
    const char *dataset, *member;
    bool sizes, json;
    struct record_output output;
};

static bool parse_request(char *word, const struct common_options *options, struct request *request,
                          struct error *error)
{
    char *flags = word + strcspn(word, ":");
    if (*flags)
        *flags++ = '\0';
    if (flags[strspn(flags, "acs?")])
        return FAIL(error, "the flags are a, c, s and ?, not \"%s\"", flags);
    char *slash = strchr(word, '/');
    if (slash)
        *slash = '\0';
    *request = (struct request){
        .dataset = word,
        .member = slash ? slash + 1 : NULL,
        .sizes = strchr(flags, '?'),
        .json = options->json,
        .output = {.file = stdout,
                   .style = strchr(flags, 'c')   ? STYLE_LINES
                            : strchr(flags, 'a') ? STYLE_CHARACTERS
                                                 : STYLE_BLOCKS,
                   .page = &options->page,
                   .drops_sequence = !strchr(flags, 's'),
                   .line_prefix = slash && strcmp(slash + 1, "*") == 0 ? "| " : NULL},
    };
    return true;
}

static void list_members(const struct directory *directory, bool json)
{
    json_t *members = json ? json_array() : NULL;
    for (size_t i = 0; i < directory->count; i++) {
        struct member_name name = member_name(&directory->members[i]);
        for (char *letter = name.text; *letter; letter++)
            *letter = (char)tolower((unsigned char)*letter);
        if (json)
            json_array_append_new(members, member_describe(&directory->members[i]));
        else
            puts(name.text);
    }
    if (json)
        utility_print_json(members);
}

static bool print_size(struct block_reader *reader, const struct member *member, struct error *error)
{
    if (!reader->seek(reader, member->ttr, error))
        return false;
    size_t size = 0;
    struct block block;
    enum block_status status;
    while ((status = reader->next(reader, &block, error)) == BLOCK_READ && block.data.length)
        size += block.data.length;
    return status != BLOCK_FAILED && printf("%-8s %9zu bytes\n", member_name(member).text, size) > 0;
}

static bool write_members(const struct request *request, struct block_reader *reader, const struct dcb *dcb,
                          const struct directory *directory, struct error *error)
{
    if (strcmp(request->member, "?") == 0) {
        list_members(directory, request->json);
        return true;
    }
    const bool all = strcmp(request->member, "*") == 0;
    const struct member *first = all ? directory->members : member_find(directory, request->member, error);
    bool written = first != NULL;
    for (size_t i = 0; written && i < (all ? directory->count : 1); i++) {
        if (all && !request->sizes)
            printf("> Member %s\n", member_name(&first[i]).text);
        written = request->sizes ? print_size(reader, &first[i], error)
                                 : member_write(reader, dcb, &first[i], &request->output, error);
    }
    return written;
}

static bool write_dataset(const struct shelf *shelf, const struct request *request, struct error *error)
{
    const struct dataset *dataset = vtoc_find(&shelf->vtoc, request->dataset, error);
    if (!dataset || !check_partitioned(&dataset->dcb, request->member, error))
        return false;
    struct dataset_reader reader = shelf_read(shelf, dataset);
    struct directory directory = {0};
    const bool written = request->member ? directory_read(&reader.reader, &directory, error) &&
                                               write_members(request, &reader.reader, &dataset->dcb, &directory, error)
                                         : records_write(&reader.reader, &dataset->dcb, &request->output, error);
    directory_free(&directory);
    dataset_reader_close(&reader);
    return written;
}

/* Handles the words from one -i up to the next. */
static bool write_volume(int argc, char **argv, int *next, const struct common_options *options, struct error *error)
{
    const struct disk_name name = take_disk_name(argc, argv, next);
    struct shelf shelf;
    if (!shelf_open(&shelf, &name, DISK_READ, error))
        return false;
    bool written = true;
    for (; written && *next < argc && strcmp(argv[*next], "-i") != 0; ++*next) {
        struct request request;
        written = parse_request(argv[*next], options, &request, error) && write_dataset(&shelf, &request, error);
        if (!written)
            error_add_place(error, "%s", argv[*next]);
    }
    return shelf_close(&shelf, written, error);
}

int dasdcat_main(int argc, char **argv)
{
    if (utility_start(argc, argv, usage))
        return EXIT_OK;
    struct common_options options;
    struct error error;
    if (!take_common_options(&argc, argv, OPTION_JSON | OPTION_CODEPAGE, &options, &error))
        return utility_misuse(argv[0], "%s", error.text);
    if (argc < 4 || strcmp(argv[1], "-i") != 0 || strcmp(argv[argc - 1], "-i") == 0)
        return utility_misuse(argv[0], "give -i, a volume, and what to read from it");
    for (int next = 2; next < argc; next++)
        if (!write_volume(argc, argv, &next, &options, &error))
            return utility_fail(argv[0], &error);
    return utility_finish(argv[0], EXIT_OK);
}
