/* dasdisup: sets the XCTL tables of an OS/360 system residence volume. */
#include "dasd/dataset/xctl.h"
#include "tools/dataset/common.h"

static const char usage[] = "VOLUME [sf=SHADOWS] [key=FILE]\n"
                            "Sets the XCTL tables in SYS1.SVCLIB, as IEHIOSUP would, after dasdload has moved it.\n"
                            "For OS/360 only. VOLUME is a file or HOST:PORT:DEVNUM.\n";

static const char library_name[] = "SYS1.SVCLIB";

static void warn(void *program, const char *module, const char *cause)
{
    fprintf(stderr, "%s: %s(%s): %s\n", (const char *)program, library_name, module, cause);
}

int dasdisup_main(int argc, char **argv)
{
    if (utility_start(argc, argv, usage))
        return EXIT_OK;
    int next = 1;
    const struct disk_name name = argc > 1 ? take_disk_name(argc, argv, &next) : (struct disk_name){0};
    if (!name.name || next != argc)
        return utility_misuse(argv[0], "name one volume");

    struct shelf shelf;
    struct error error;
    if (!shelf_open(&shelf, &name, DISK_UPDATE, &error))
        return utility_fail(argv[0], &error);
    struct xctl_report report = {.warn = warn, .context = argv[0]};
    const struct dataset *library = vtoc_find(&shelf.vtoc, library_name, &error);
    const bool updated = library && xctl_update(&shelf.store, library, &report, &error);
    if (!updated)
        error_add_place(&error, "%s", library_name);
    if (!shelf_close(&shelf, updated, &error))
        return utility_fail(argv[0], &error);
    printf("%s: %zu of %zu tables changed\n", library_name, report.changed, report.modules);
    return utility_finish(argv[0], EXIT_OK);
}
