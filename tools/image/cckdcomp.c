/* cckdcomp, cckdswap and convto64: each writes a compressed file afresh, with its units as they are stored. */
#include <stdio.h>
#include <stdlib.h>

#include "dasd/format/builder.h"
#include "tools/image/upkeep.h"
#include "tools/utility/new_image.h"
#include "tools/utility/output.h"
#include "tools/utility/utility.h"

#define REPLACES_FILE                                                                                  \
    "The new file is built beside the old one, which it then replaces. -LEVEL (0 to 3) says how far\n" \
    "to check it first, as for cckdcdsk.\n"

static const char compact_usage[] =
    "[-LEVEL] FILE...\nRemoves the free space from compressed images and shadow files.\n" REPLACES_FILE;
static const char swap_usage[] =
    "[-LEVEL] FILE...\nChanges the byte order of compressed images and shadow files.\n" REPLACES_FILE;
static const char widen_usage[] = "[-r] [-q] INPUT OUTPUT\n"
                                  "Copies a compressed image or a shadow file to the 64-bit format.\n\n"
                                  "  -r  replace the output if it exists\n"
                                  "  -q  print nothing but errors\n";

static struct store *open_sound(const char *path, bool writable, enum check_level level, struct progress *progress,
                                struct error *error)
{
    struct check_result result;
    struct file *file = upkeep_finish_journal(path, error) ? upkeep_open(path, writable, error) : NULL;
    if (!file)
        return NULL;
    /* The free list is not copied, but only it can show that a table has lost entries. */
    if (cckd_check(file, level > CHECK_FREE_SPACE ? level : CHECK_FREE_SPACE,
                   &(struct check_listener){NULL, upkeep_advance, progress}, &result, error) &&
        (!result.faults || FAIL(error, "%s is damaged; repair it with `hercplex cckdcdsk` first", path)))
        return cckd_open(file, error);
    file_close(file);
    return NULL;
}

static void advance(void *progress, uint32_t done)
{
    progress_update(progress, done);
}

/* Sets `*size` to the new file's. */
static bool rewrite_as(struct store *store, struct rewrite rewrite, bool quiet, uint64_t *size, struct error *error)
{
    struct progress progress = progress_start(basename(rewrite.path), store->geometry.units, quiet);
    char *temporary = file_temporary_path(rewrite.path);
    rewrite.advance = advance;
    rewrite.context = &progress;
    output_remove_on_signal(temporary);
    struct store *made = cckd_rewrite(store, &rewrite, error);
    output_remove_on_signal(NULL);
    free(temporary);
    progress_end(&progress);
    if (!made)
        return false;
    *size = file_size(made->file);
    bool done = file_sync_folder(NULL, rewrite.path, error);
    made->ops->close(made);
    return done;
}

static bool replace_file(const char *path, enum check_level level, bool swap, struct error *error)
{
    struct progress progress = progress_start(basename(path), 0, false);
    struct store *store = open_sound(path, true, level, &progress, error);
    progress_end(&progress);
    if (!store)
        return false;
    struct rewrite rewrite = {
        .path = path, .wide = store->header.format.wide, .big_endian = store->header.format.big_endian != swap};
    uint64_t before = file_size(store->file), after;
    bool done = rewrite_as(store, rewrite, false, &after, error);
    store->ops->close(store);
    if (done && swap)
        printf("%s: now %s-endian\n", path, rewrite.big_endian ? "big" : "little");
    else if (done)
        printf("%s: %ju bytes, from %ju\n", path, (uintmax_t)after, (uintmax_t)before);
    return done;
}

static int replace_files(int argc, char **argv, const char *usage, bool swap)
{
    if (utility_start(argc, argv, usage))
        return EXIT_OK;
    struct upkeep_options options = {0};
    if (!upkeep_options(&options, argc, argv, ""))
        return EXIT_USAGE;
    int status = EXIT_OK;
    for (int i = options.first_file; i < argc; i++) {
        struct error error;
        if (!replace_file(argv[i], options.level, swap, &error))
            status = utility_fail(argv[0], &error);
    }
    return status;
}

int cckdcomp_main(int argc, char **argv)
{
    return replace_files(argc, argv, compact_usage, false);
}

int cckdswap_main(int argc, char **argv)
{
    return replace_files(argc, argv, swap_usage, true);
}

struct widening {
    struct store *store;
    bool quiet;
};

static bool write_wide(void *context, const char *path, struct error *error)
{
    const struct widening *widening = context;
    uint64_t size;
    return rewrite_as(widening->store, (struct rewrite){.path = path, .wide = true}, widening->quiet, &size, error);
}

int convto64_main(int argc, char **argv)
{
    if (utility_start(argc, argv, widen_usage))
        return EXIT_OK;
    struct upkeep_options options = {0};
    if (!upkeep_options(&options, argc, argv, " -r -q -c -v "))
        return EXIT_USAGE;
    if (argc - options.first_file != 2)
        return utility_misuse(argv[0], "give an input and an output");
    struct error error;
    struct progress progress = progress_start("", 0, true);
    struct store *store = open_sound(argv[argc - 2], false, options.level, &progress, &error);
    if (!store)
        return utility_fail(argv[0], &error);
    struct new_image output = {argv[argc - 1], store->geometry, store->header.format, options.replace, options.quiet};
    output.format.wide = true;
    bool done = new_image_make(&output, write_wide, &(struct widening){store, options.quiet}, &error);
    store->ops->close(store);
    if (!done)
        return utility_fail(argv[0], &error);
    new_image_report(&output);
    return EXIT_OK;
}
