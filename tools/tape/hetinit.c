#include <stdlib.h>

#include "base/alloc.h"
#include "base/text.h"
#include "tools/tape/common.h"
#include "tools/tape/labels.h"

static const char usage[] = "[-d] [-i | -n] [--replace] TAPE [VOLSER [OWNER]]\n"
                            "Makes an empty tape. The name chooses the format: .het, .fkt, or else AWS.\n"
                            "  -d         do not compress\n"
                            "  -i         with a volume label and a dummy header, as IEHINITT writes; the default\n"
                            "  -n         with no labels\n"
                            "  --replace  overwrite TAPE\n";

enum { VOLSER_MOST = 6, OWNER_MOST = 10 };

static bool write_label(struct new_tape *made, char *text, struct error *error)
{
    uint8_t label[LABEL_SIZE];
    codepage_fill_field(codepage_default(), text_upper(text), label, sizeof label);
    free(text);
    return new_tape_write(made, (struct span){label, sizeof label}, error);
}

static bool is_field(const char *text, size_t most)
{
    size_t length = 0;
    while (text[length] >= ' ' && text[length] <= '~')
        length++;
    return !text[length] && length <= most;
}

int hetinit_main(int argc, char **argv)
{
    if (utility_start(argc, argv, usage))
        return EXIT_OK;
    struct tape_options options = tape_default_options();
    bool labelled = true, replace = false;
    for (int option; (option = tape_option(argc, argv, "din", "replace")) != -1;) {
        if (option == '?')
            return EXIT_USAGE;
        if (option == 'd')
            options.compression = COMPRESSION_NONE;
        labelled = option == 'i' || (labelled && option != 'n');
        replace |= option == OPTION_REPLACE;
    }
    const int count = argc - optind;
    if (count < 1 + labelled || count > 3)
        return utility_misuse(argv[0], "give the tape's file and its volume serial, or -n for a tape with no labels");
    const char *volser = count > 1 ? argv[optind + 1] : "", *owner = count > 2 ? argv[optind + 2] : "";
    if ((labelled && !*volser) || !is_field(volser, VOLSER_MOST) || !is_field(owner, OWNER_MOST))
        return utility_misuse(argv[0], "a volume serial has 1 to 6 ASCII characters, and an owner at most 10");

    struct error error;
    struct new_tape made;
    bool good = new_tape_begin(&made, argv[optind], options, replace, &error);
    if (good && labelled)
        good = write_label(&made, alloc_format("VOL1%-37s%s", volser, owner), &error) &&
               write_label(&made, alloc_format("HDR1%076d", 0), &error);
    for (int marks = labelled; good && marks < 2; marks++)
        good = new_tape_write(&made, (struct span){0}, &error);
    return new_tape_end(&made, good, &error) ? EXIT_OK : utility_fail(argv[0], &error);
}
