/* dasdconv: converts an HDR-30 disk image, which may be gzipped.
 *
 * That format is a slot of fixed size for each track, with big-endian numbers. A slot opens with 48 bytes: a device
 * code (2) at 0, and cylinder and head at 16. Each record is four zeros, its count, key and data, padded to four
 * bytes. Zeros follow the last. */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

#include "base/alloc.h"
#include "dasd/geometry.h"
#include "tools/utility/new_image.h"
#include "tools/utility/utility.h"

static const char usage[] =
    "[OPTION...] INPUT OUTPUT\n"
    "Converts an HDR-30 image, gzipped or not, to a CKD image. INPUT may be - for standard input.\n\n"
    "  -r            replace the output if it exists\n"
    "  -q            print nothing but errors\n"
    "  -lfs          one plain file even above 2 GiB\n"
    "  -z, -bz2, -0  compressed format, with zlib, bzip2 or no compression\n";

enum { SLOT_HEADER_SIZE = 48, SLOT_ADDRESS = 16, RECORD_PREFIX = 4, SLOT_MOST_KIB = 57 };

struct device_code {
    uint16_t device_type, cylinders;
    uint8_t slot_kib;
};

static const struct device_code device_codes[] = {
    [1] = {0x3330, 404, 13},   [2] = {0x3330, 808, 13},    [3] = {0x3340, 350, 9},    [4] = {0x3340, 700, 9},
    [5] = {0x3350, 555, 19},   [6] = {0x3375, 959, 36},    [8] = {0x3380, 885, 47},   [9] = {0x3380, 1770, 47},
    [10] = {0x3380, 2655, 47}, [11] = {0x3390, 1113, 57},  [12] = {0x3390, 2226, 57}, [13] = {0x3390, 3339, 57},
    [18] = {0x2314, 200, 8},   [19] = {0x3390, 10017, 57}, [20] = {0x9345, 1440, 47}, [21] = {0x9345, 2156, 47},
};

struct conversion {
    const char *name;
    gzFile input;
    struct new_image output;
    size_t slot_size;
    uint8_t slot[SLOT_MOST_KIB * 1024];
};

static bool read_slot(struct conversion *conversion, size_t from, size_t to, struct error *error)
{
    if (gzread(conversion->input, conversion->slot + from, to - from) == (int)(to - from))
        return true;
    int code;
    const char *cause = gzerror(conversion->input, &code);
    return FAIL(error, "%s; get a whole copy of the file", code == Z_OK ? "the input ends here" : cause);
}

static bool convert_track(struct conversion *conversion, uint32_t unit, uint8_t *to, size_t *length,
                          struct error *error)
{
    const struct volume_identity *geometry = &conversion->output.geometry;
    const uint8_t *slot = conversion->slot;
    if (!read_slot(conversion, unit ? 0 : SLOT_HEADER_SIZE, conversion->slot_size, error))
        return false;
    uint16_t cylinder = load_be16(slot + SLOT_ADDRESS), head = load_be16(slot + SLOT_ADDRESS + 2);
    if (cylinder != unit / geometry->heads || head != unit % geometry->heads)
        return FAIL(error, "its header says cylinder %u head %u, so the input is damaged", cylinder, head);
    to[0] = 0;
    memcpy(to + 1, slot + SLOT_ADDRESS, 4);
    size_t end = TRACK_HEADER_SIZE, prefixed = RECORD_PREFIX + TRACK_COUNT_SIZE;
    for (size_t at = SLOT_HEADER_SIZE;
         at + prefixed <= conversion->slot_size && !span_is_zero((struct span){slot + at, prefixed});) {
        const uint8_t *count = slot + at + RECORD_PREFIX;
        size_t size = TRACK_COUNT_SIZE + count[5] + load_be16(count + 6);
        if (load_be32(slot + at) || at + RECORD_PREFIX + size > conversion->slot_size ||
            end + size + TRACK_END_SIZE > geometry->unit_size)
            return FAIL(error, "the record at offset %zu of its slot is malformed, so the input is damaged", at);
        memcpy(to + end, count, size);
        end += size;
        at += RECORD_PREFIX + (size + 3) / 4 * 4;
    }
    memset(to + end, 0xFF, TRACK_END_SIZE);
    *length = end + TRACK_END_SIZE;
    return true;
}

static bool fill(void *context, uint32_t unit, uint8_t *to, size_t *length, struct error *error)
{
    struct conversion *conversion = context;
    if (convert_track(conversion, unit, to, length, error))
        return true;
    error_add_place(error, "%s: %s", conversion->name, geometry_unit_name(&conversion->output.geometry, unit).text);
    return false;
}

static bool convert(struct conversion *conversion, struct error *error)
{
    if (!read_slot(conversion, 0, SLOT_HEADER_SIZE, error)) {
        error_add_place(error, "%s", conversion->name);
        return false;
    }
    if (memcmp(conversion->slot, "CKD_", 4) == 0)
        return FAIL(error, "%s is a CKD image already; dasdcopy changes its format", conversion->name);
    uint16_t number = load_be16(conversion->slot);
    const struct device_code *code = &device_codes[number < COUNT_OF(device_codes) ? number : 0];
    if (!code->device_type)
        return FAIL(error, "%s is not an HDR-30 image: no disk has the code %04X; check the name", conversion->name,
                    number);
    conversion->slot_size = code->slot_kib * 1024;
    conversion->output.geometry = disk_geometry(disk_model_for(code->device_type, code->cylinders), code->cylinders);
    conversion->output.format.null_track = NULL_TRACK_EMPTY;
    return new_image_write(&conversion->output, (struct image_source){.fill = fill, .context = conversion}, error);
}

int dasdconv_main(int argc, char **argv)
{
    if (utility_start(argc, argv, usage))
        return EXIT_OK;
    struct new_image output = {.format.wide = new_image_name_is_wide(argv[0])};
    int next = 1;
    for (; next < argc && argv[next][0] == '-' && argv[next][1]; next++) {
        if (strcmp(argv[next], "-r") == 0)
            output.replace = true;
        else if (strcmp(argv[next], "-q") == 0)
            output.quiet = true;
        else if (!new_image_option(&output, argv[next]))
            return utility_misuse(argv[0], "there is no option %s", argv[next]);
    }
    if (argc - next != 2)
        return utility_misuse(argv[0], "give an input and an output");
    struct conversion *conversion = NEW(struct conversion);
    bool piped = strcmp(argv[next], "-") == 0;
    conversion->name = piped ? "standard input" : argv[next];
    conversion->output = output;
    conversion->output.path = argv[next + 1];
    conversion->input = piped ? gzdopen(STDIN_FILENO, "rb") : gzopen(argv[next], "rb");
    struct error error;
    bool done = conversion->input
                    ? convert(conversion, &error)
                    : FAIL(&error, "cannot open %s: %s; check the name", conversion->name, strerror(errno));
    if (done)
        new_image_report(&conversion->output);
    if (conversion->input)
        gzclose(conversion->input);
    free(conversion);
    return done ? EXIT_OK : utility_fail(argv[0], &error);
}
