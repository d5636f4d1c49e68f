/* dasdcopy, and the older names that fix its formats. */
#include <stdio.h>
#include <strings.h>

#include "base/log.h"
#include "base/parse.h"
#include "dasd/geometry.h"
#include "dasd/image.h"
#include "tools/utility/disk.h"
#include "tools/utility/new_image.h"
#include "tools/utility/progress.h"
#include "tools/utility/utility.h"

static const char usage[] =
    "[OPTION...] INPUT [sf=SHADOWS] [key=FILE] OUTPUT\n"
    "Copies a volume, with its shadow files merged in. Either name may be HOST:PORT:DEVNUM.\n"
    "A plain input is compressed and a compressed one expanded, unless an option says otherwise.\n\n"
    "  -o TYPE       CKD, CCKD, FBA or CFBA, or one of those and 64\n"
    "  -z, -bz2, -0  compressed format, with zlib (the default), bzip2 or no compression\n"
    "  -lfs          one plain file even above 2 GiB\n"
    "  -cyls N       the output's cylinders; 0 is as many as hold data\n"
    "  -blks N       the same in FBA blocks\n"
    "  -a            the output has its model's alternate cylinders\n"
    "  -r            replace the output if it exists; a remote output needs this\n"
    "  -q            print nothing but errors\n"
    "  --salvage     copy an unreadable track as an empty one, and exit with status 3\n";

struct output_type {
    const char *name;
    enum volume_kind kind;
    bool compressed, wide;
};

/* By the operand of -o, or by the program's name. */
static const struct output_type output_types[] = {
    {"CKD", VOLUME_CKD, false, false},      {"CKD64", VOLUME_CKD, false, true},
    {"CCKD", VOLUME_CKD, true, false},      {"CCKD64", VOLUME_CKD, true, true},
    {"FBA", VOLUME_FBA, false, false},      {"FBA64", VOLUME_FBA, false, true},
    {"CFBA", VOLUME_FBA, true, false},      {"CFBA64", VOLUME_FBA, true, true},
    {"cckd2ckd", VOLUME_CKD, false, false}, {"cckd642ckd", VOLUME_CKD, false, false},
    {"ckd2cckd", VOLUME_CKD, true, false},  {"ckd2cckd64", VOLUME_CKD, true, true},
    {"cfba2fba", VOLUME_FBA, false, false}, {"cfba642fba", VOLUME_FBA, false, false},
    {"fba2cfba", VOLUME_FBA, true, false},  {"fba2cfba64", VOLUME_FBA, true, true},
};

struct copy {
    struct disk_name input;
    struct new_image output;
    const struct output_type *type; /* null if the input decides */
    bool has_size, alternates, salvage;
    uint64_t size;
    struct disk *disk;
    _Atomic uint32_t unreadable;
};

static const struct output_type *find_type(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(output_types); i++)
        if (strcasecmp(output_types[i].name, name) == 0)
            return &output_types[i];
    return NULL;
}

static bool is_one_of(const char *word, const char *a, const char *b)
{
    return strcmp(word, a) == 0 || strcmp(word, b) == 0;
}

/* Steps past the option's value, if it has one. */
static bool take_option(struct copy *copy, char ***words, struct error *error)
{
    const char *word = **words, *value = (*words)[1] ? (*words)[1] : "";
    if (is_one_of(word, "-o", "--output-format")) {
        ++*words;
        return (copy->type = find_type(value)) || FAIL(error, "-o takes CKD, CCKD, FBA or CFBA, not \"%s\"", value);
    }
    if (is_one_of(word, "-cyls", "--cyls") || is_one_of(word, "-blks", "--blks") || is_one_of(word, "-c", "-b")) {
        ++*words;
        return (copy->has_size = parse_decimal(value, 0, FBA_MOST_BLOCKS, &copy->size)) ||
               FAIL(error, "%s takes a number, not \"%s\"", word, value);
    }
    if (is_one_of(word, "-q", "--quiet"))
        return copy->output.quiet = true;
    if (is_one_of(word, "-r", "--replace"))
        return copy->output.replace = true;
    if (is_one_of(word, "-a", "-alt") || strcmp(word, "-alts") == 0)
        return copy->alternates = true;
    if (strcmp(word, "--salvage") == 0)
        return copy->salvage = true;
    return new_image_option(&copy->output, word) || FAIL(error, "there is no option %s", word);
}

static bool take_arguments(struct copy *copy, char **argv, struct error *error)
{
    copy->type = find_type(argv[0]);
    copy->output.format.wide = new_image_name_is_wide(argv[0]);
    char **words = argv + 1;
    for (; *words && **words == '-'; words++)
        if (!take_option(copy, &words, error))
            return false;
    if (*words)
        copy->input.name = *words++;
    while (*words && disk_name_option(&copy->input, *words))
        words++;
    copy->output.path = *words;
    if (!*words || words[1])
        return FAIL(error, "give an input and an output");
    if (copy->type && !copy->type->compressed && copy->output.format.compressed)
        return FAIL(error, "a plain output takes no compression option");
    return !(copy->alternates && copy->has_size) || FAIL(error, "give -a or a size, not both");
}

static bool choose_format(struct copy *copy, struct error *error)
{
    struct volume *volume = disk_volume(copy->disk);
    struct image_format *format = &copy->output.format;
    struct image_format input = volume_is_image(volume) ? image_format_of(volume) : (struct image_format){0};
    bool ckd = volume->identity.kind == VOLUME_CKD;
    if (copy->type && copy->type->kind != volume->identity.kind)
        return FAIL(error, "%s is %s volume, which cannot become %s; choose another output type", volume->name,
                    ckd ? "a CKD" : "an FBA", ckd ? "FBA" : "CKD");
    if (!format->compressed)
        format->method = COMPRESSION_ZLIB;
    if (copy->type) {
        format->compressed = copy->type->compressed;
        format->wide = copy->type->wide;
    } else {
        format->compressed |= !input.compressed && !format->one_file;
        format->wide |= format->compressed && input.wide;
    }
    format->null_track = !ckd ? 0 : input.null_track == NULL_TRACK_LINUX ? NULL_TRACK_LINUX : NULL_TRACK_EMPTY;
    return true;
}

static bool choose_size(struct copy *copy, struct error *error)
{
    const struct volume_identity *input = &disk_volume(copy->disk)->identity;
    const struct disk_model *model = disk_model_for(input->device_type, geometry_size(input));
    uint32_t size = copy->has_size ? copy->size : geometry_size(input), used = 0;
    if (!model)
        return FAIL(error, "%s is a %04X, which is not a disk type known here", copy->input.name, input->device_type);
    if (copy->alternates && model->size + model->alternates > size)
        size = model->size + model->alternates;
    if (size < geometry_size(input) && !disk_used(copy->disk, &used, error))
        return false;
    if (!size)
        size = used ? used : 1;
    if (input->kind == VOLUME_CKD && size > CKD_MOST_CYLINDERS)
        return FAIL(error, "a volume has at most %d cylinders; lower -cyls", CKD_MOST_CYLINDERS);
    if (size < used)
        log_message("HPX1020W", "%s %u to %u of %s are left out", geometry_size_word(input), size, used - 1,
                    copy->input.name);
    copy->output.geometry = disk_geometry(model, size);
    copy->output.geometry.unit_size = input->unit_size; /* the two 2305s differ in nothing else */
    return true;
}

static bool read_input(struct copy *copy, uint32_t unit, uint8_t *to, size_t *length, struct error *error)
{
    struct volume *volume = disk_volume(copy->disk);
    struct span bytes;
    if (volume_is_image(volume))
        return image_load(volume, unit, to, length, error);
    if (!disk_read(copy->disk, unit, &bytes, error))
        return false;
    memcpy(to, bytes.data, *length = bytes.length);
    return true;
}

static bool fill(void *context, uint32_t unit, uint8_t *to, size_t *length, struct error *error)
{
    struct copy *copy = context;
    struct volume *volume = disk_volume(copy->disk);
    *length = 0;
    if (unit >= volume->identity.units)
        return true;
    if (!read_input(copy, unit, to, length, error)) {
        if (!copy->salvage || !volume_is_image(volume))
            return false;
        log_message("HPX1021W", "%s; it is empty in the copy", error->text);
        copy->unreadable++;
        *length = 0;
    }
    if (volume->identity.kind == VOLUME_FBA) { /* the last group may be cut, or go on */
        size_t room = geometry_unit_room(&copy->output.geometry, unit);
        memset(to + *length, 0, room - min_size(*length, room));
        *length = room;
    }
    return true;
}

static bool write_units(struct copy *copy, struct disk *target, struct error *error)
{
    const struct volume_identity *geometry = &copy->output.geometry;
    struct progress progress = progress_start(copy->output.path, geometry->units, copy->output.quiet);
    uint8_t bytes[UNIT_MOST_SIZE];
    bool done = true;
    for (uint32_t unit = 0; done && unit < geometry->units; unit++) {
        size_t length;
        done = fill(copy, unit, bytes, &length, error);
        if (done && !length)
            length =
                track_make_null(bytes, unit / geometry->heads, unit % geometry->heads, copy->output.format.null_track);
        done = done && disk_write(target, unit, 0, (struct span){bytes, length}, error);
        if (!done && unit)
            error_set(error, "%s; %s now holds only part of the copy", error->text, copy->output.path);
        progress_update(&progress, unit);
    }
    progress_end(&progress);
    return done;
}

/* A server's volume cannot be swapped for another, so it is overwritten in place while its other users wait. */
static bool write_remote(struct copy *copy, struct error *error)
{
    const char *name = copy->output.path;
    if (!copy->output.replace)
        return FAIL(error, "%s would be overwritten; add -r if you mean that", name);
    if (strcmp(name, copy->input.name) == 0)
        return FAIL(error, "%s is both input and output; name two volumes", name);
    struct disk *target = disk_open(&(struct disk_name){.name = name, .key = copy->input.key}, DISK_UPDATE, error);
    if (!target)
        return false;
    const struct volume_identity *ours = &copy->output.geometry, *theirs = &disk_volume(target)->identity;
    bool fits = ours->kind == theirs->kind && (ours->kind == VOLUME_FBA || ours->device_type == theirs->device_type) &&
                geometry_size(ours) <= geometry_size(theirs);
    bool done = fits ? write_units(copy, target, error)
                     : FAIL(error, "%s is a %04X of %u %s, and cannot take a %04X of %u; choose another volume", name,
                            theirs->device_type, geometry_size(theirs), geometry_size_word(theirs), ours->device_type,
                            geometry_size(ours));
    struct error ignored;
    return disk_close(target, done ? error : &ignored) && done;
}

static bool run(struct copy *copy, struct error *error)
{
    if (!choose_format(copy, error) || !choose_size(copy, error))
        return false;
    if (disk_name_is_remote(copy->output.path))
        return write_remote(copy, error);
    struct image_source source = {
        .fill = fill, .concurrent = volume_is_image(disk_volume(copy->disk)), .context = copy};
    if (!new_image_write(&copy->output, source, error))
        return false;
    new_image_report(&copy->output);
    return true;
}

int dasdcopy_main(int argc, char **argv)
{
    if (utility_start(argc, argv, usage))
        return EXIT_OK;
    struct copy copy = {0};
    struct error error, ignored;
    if (!take_arguments(&copy, argv, &error))
        return utility_misuse(argv[0], "%s", error.text);
    copy.disk = disk_open(&copy.input, DISK_READ, &error);
    bool done = copy.disk && run(&copy, &error);
    disk_close(copy.disk, &ignored); /* every unit was read while the volume was ours */
    return !done ? utility_fail(argv[0], &error) : copy.unreadable ? EXIT_DATA_LOST : EXIT_OK;
}
