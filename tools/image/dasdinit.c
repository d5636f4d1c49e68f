/* dasdinit: makes an empty volume. */
#include "base/parse.h"
#include "dasd/blank.h"
#include "dasd/geometry.h"
#include "tools/utility/new_image.h"
#include "tools/utility/utility.h"

static const char usage[] =
    "[OPTION...] FILE TYPE[-MODEL] [VOLSER] [SIZE]\n"
    "Makes an empty disk image. SIZE is in cylinders or blocks; without it the model decides.\n\n"
    "  -z, -bz2, -0  compressed format, with zlib, bzip2 or no compression\n"
    "  -lfs          one plain file even above 2 GiB\n"
    "  -a            add the model's alternate cylinders\n"
    "  -r            raw: no label and no IPL records, so no VOLSER\n"
    "  -linux        a 3390 as Linux formats one\n"
    "  -b, -m        the wait PSW in the IPL record is in BC mode; allows machine checks\n\n"
    "CKD types: 2305 2311 2314 3330 3340 3350 3375 3380 3390 9345\n"
    "FBA types: 0671 3310 3370 9313 9332 9335 9336\n"
    "As dasdinit64 it writes the 64-bit formats.\n";

struct request {
    struct new_image image;
    struct blank_volume volume;
    bool alternates, raw;
};

static bool take_option(struct request *request, const char *word)
{
    const struct {
        const char *name;
        bool *flag;
    } flags[] = {
        {"-a", &request->alternates},
        {"-r", &request->raw},
        {"-linux", &request->volume.linux_layout},
        {"-b", &request->volume.basic_control},
        {"-m", &request->volume.machine_checks_on},
    };
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        if (strcmp(word, flags[i].name) == 0)
            return *flags[i].flag = true;
    return new_image_option(&request->image, word);
}

static bool take_operands(struct request *request, int count, char **words, struct error *error)
{
    int needed = request->raw ? 2 : 3;
    if (count < needed || count > needed + 1)
        return FAIL(error, "give a file, a device type, %sand perhaps a size", request->raw ? "" : "a volume serial, ");
    const struct disk_model *model = disk_model_named(words[1]);
    if (!model)
        return FAIL(error, "there is no disk type or model \"%s\"", words[1]);
    if (request->volume.linux_layout && model->device_type != 0x3390)
        return FAIL(error, "-linux is only for a 3390");
    uint64_t size = model->size + (request->alternates ? model->alternates : 0);
    uint32_t most = model->kind == VOLUME_CKD ? CKD_MOST_CYLINDERS : FBA_MOST_BLOCKS;
    if (count > needed && !parse_decimal(words[needed], 1, most, &size))
        return FAIL(error, "the size \"%s\" is not a number from 1 to %u", words[needed], most);
    request->image.path = words[0];
    request->image.geometry = request->volume.geometry = disk_geometry(model, size);
    request->image.format.null_track = blank_null_track(&request->volume);
    request->volume.serial = request->raw ? NULL : words[2];
    return request->raw || blank_check_serial(words[2], error);
}

int dasdinit_main(int argc, char **argv)
{
    if (utility_start(argc, argv, usage))
        return EXIT_OK;
    struct request request = {.image.format.wide = new_image_name_is_wide(argv[0])};
    struct error error;
    int next = 1;
    for (; next < argc && argv[next][0] == '-'; next++)
        if (!take_option(&request, argv[next]))
            return utility_misuse(argv[0], "there is no option %s", argv[next]);
    if (!take_operands(&request, argc - next, argv + next, &error))
        return utility_misuse(argv[0], "%s", error.text);
    struct image_source source = {.fill = blank_fill, .concurrent = true, .context = &request.volume};
    if (!new_image_write(&request.image, source, &error))
        return utility_fail(argv[0], &error);
    new_image_report(&request.image);
    return EXIT_OK;
}
