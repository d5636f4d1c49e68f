/* The codes and layouts here are those that IBM's storage controls report, so guests depend on every byte. */
#include "dasd/identity.h"

#include <stdio.h>
#include <strings.h>

enum {
    CKD_CHARACTERISTICS_SIZE = 64,
    FBA_CHARACTERISTICS_SIZE = 32,
    BASIC_SENSE_ID_SIZE = 7,
    FACILITY_COMPATIBILITY_SENSE = 0x01,
};

struct control_unit {
    const char *name;
    uint16_t type;
    uint8_t model, code;
    uint32_t facilities;
    uint8_t functions, real_code;
    uint8_t buffer_limit; /* of those with a cache */
    /* Sense ID names the commands that a guest needs before it knows the device: this many of them. */
    uint8_t named_commands;
    uint16_t node_identifier_size;
};

/* clang-format off */
static const struct control_unit control_units[] = {
    {.name = "2841",   .type = 0x2841},
    {.name = "2314",   .type = 0x2314},
    {.name = "2835",   .type = 0x2835},
    {.name = "3830",   .type = 0x3830, .model = 0x02},
    {.name = "3880",   .type = 0x3880, .model = 0x05, .code = 0x09, .facilities = 0x80000000},
    {.name = "3880-1", .type = 0x3880, .model = 0x01, .code = 0x0D, .facilities = 0x80000000},
    {.name = "3880-3", .type = 0x3880, .model = 0xC3, .code = 0x09, .facilities = 0x80000000},
    {.name = "9343",   .type = 0x9343, .model = 0xE0, .code = 0x11, .facilities = 0x80000000},
    {.name = "9343-0", .type = 0x9343, .model = 0xE0, .code = 0x11, .facilities = 0x80000000},
    {.name = "3990",   .type = 0x3990, .model = 0xC2, .code = 0x10, .facilities = 0xD0000000, .named_commands = 1},
    {.name = "3990-2", .type = 0x3990, .model = 0xC2, .code = 0x05, .facilities = 0xD0000000, .named_commands = 1},
    {.name = "3990-3", .type = 0x3990, .model = 0xEC, .code = 0x06, .facilities = 0xD0001010, .named_commands = 3,
     .node_identifier_size = 64, .buffer_limit = 63},
    {.name = "3990-6", .type = 0x3990, .model = 0xE9, .code = 0x15, .facilities = 0x50001010, .named_commands = 3,
     .node_identifier_size = 96, .buffer_limit = 127, .functions = 0x48, .real_code = 0x15},
    {.name = "2105",   .type = 0x2105, .model = 0xE8, .code = 0x1B, .facilities = 0x528070B7, .named_commands = 4,
     .node_identifier_size = 416, .buffer_limit = 127, .functions = 0x48},
    {.name = "2107",   .type = 0x2107, .model = 0xE8, .code = 0x1F, .facilities = 0x528010B7, .named_commands = 4,
     .node_identifier_size = 416, .buffer_limit = 127, .functions = 0x48},
};
/* clang-format on */

/* A model covers volumes up to its size, and the last of a type covers all larger ones. */
struct ckd_model_codes {
    uint16_t cylinders, alternates;
    uint8_t model, code;
};

struct ckd_drive {
    uint16_t type;
    const char *control_unit;
    uint8_t sectors;
    uint16_t track_length, home_area_length, longest_record_zero;
    uint8_t capacity_formula[6]; /* its number and factors */
    uint8_t sector_formula[3];
    struct ckd_model_codes models[7];
};

/* clang-format off */
static const struct ckd_drive ckd_drives[] = {
    {0x2305, "2835", 90, 14568, 432, 14568, .models = {{48, 6, 0x00, 0}}},
    {0x2305, "2835", 90, 14858, 198, 14858, .models = {{96, 12, 0x02, 0}}},
    {0x2311, "2841", 0, 3625, 0, 0, .models = {{200, 3, 0x00, 0}}},
    {0x2314, "2314", 0, 7294, 0, 0, .models = {{200, 3, 0x00, 0}}},
    {0x3330, "3830", 128, 13165, 135, 13165, .models = {{404, 7, 0x01, 0}, {808, 7, 0x11, 0}}},
    {0x3340, "3830", 64, 8535, 167, 8535, .models = {{348, 1, 0x01, 0}, {696, 2, 0x02, 0}}},
    {0x3350, "3830", 128, 19254, 185, 19254, .models = {{555, 5, 0x00, 0}}},
    {0x3375, "3880", 196, 36000, 832, 36000, {1, 32, 0x01, 0x80, 0x00, 0xA0}, {0, 0x50, 7}, {{959, 3, 0x02, 0x0E}}},
    {0x3380, "3880", 222, 47968, 1088, 47988, {1, 32, 0x01, 0xEC, 0x00, 0xEC}, {0, 0x50, 7},
     {{885, 1, 0x02, 0x0E}, {1770, 2, 0x0A, 0x0E}, {2655, 3, 0x1E, 0x0E}, {3339, 3, 0x1E, 0x0E},
      {3993, 3, 0x1E, 0x0E}}},
    {0x3390, "3990", 224, 58786, 1428, 57326, {2, 34, 19, 9, 6, 116}, {6, 0x77, 8},
     {{1113, 1, 0x02, 0x26}, {2226, 1, 0x06, 0x27}, {3339, 1, 0x0A, 0x24}, {10017, 3, 0x0C, 0x32},
      {32760, 3, 0x0C, 0x32}, {65520, 3, 0x0C, 0x32}}},
    {0x9345, "9343", 213, 48280, 1184, 48174, {2, 34, 18, 7, 6, 116}, {6, 0x8B, 7},
     {{1440, 0, 0x04, 0x04}, {2156, 0, 0x04, 0x04}}},
};
/* clang-format on */

struct fba_drive {
    uint16_t type, control_unit;
    uint32_t blocks;
    uint8_t model, code;
    uint16_t track_blocks, cylinder_blocks;
};

/* In order of size within a type. A 0671-08 is smaller than the base model, and only its exact size selects it. */
static const struct fba_drive fba_drives[] = {
    {0x0671, 0x6310, 574560, 0x00, 0x12, 63, 504}, {0x0671, 0x6310, 513072, 0x08, 0x12, 63, 504},
    {0x0671, 0x6310, 624456, 0x04, 0x12, 63, 504}, {0x3310, 0x4331, 125664, 0x01, 0x01, 32, 352},
    {0x3370, 0x3880, 558000, 0x00, 0x02, 62, 744}, {0x3370, 0x3880, 712752, 0x04, 0x05, 62, 744},
    {0x9313, 0x6310, 246240, 0x00, 0x08, 96, 480}, {0x9332, 0x6310, 360036, 0x00, 0x07, 73, 292},
    {0x9332, 0x6310, 554800, 0x01, 0x07, 73, 292}, {0x9335, 0x6310, 804714, 0x01, 0x06, 71, 426},
    {0x9336, 0x6310, 920115, 0x00, 0x11, 63, 315}, {0x9336, 0x6310, 1672881, 0x10, 0x11, 111, 777},
};

static const struct control_unit *find_control_unit(const char *name, struct error *error)
{
    char known[256] = "";
    size_t length = 0;
    for (size_t i = 0; i < COUNT_OF(control_units); i++) {
        if (strcasecmp(name, control_units[i].name) == 0)
            return &control_units[i];
        length += (size_t)snprintf(known + length, sizeof known - length, "%s%s", i ? ", " : "", control_units[i].name);
    }
    error_set(error, "cu=%s is not a known control unit; use one of %s", name, known);
    return NULL;
}

bool identity_check_control_unit(const char *name, struct error *error)
{
    return find_control_unit(name, error) != NULL;
}

static void start_sense_id(struct volume_identity *identity, uint16_t unit_type, uint8_t unit_model, uint8_t model)
{
    uint8_t *id = identity->sense_id;
    id[0] = 0xFF;
    store_be16(id + 1, unit_type);
    id[3] = unit_model;
    store_be16(id + 4, identity->device_type);
    id[6] = model;
    identity->sense_id_length = BASIC_SENSE_ID_SIZE;
}

static void fill_ckd_sense_id(struct volume_identity *identity, const struct control_unit *unit, uint8_t model)
{
    if (identity->device_type == 0x2311 || identity->device_type == 0x2314)
        return; /* older than the command */
    start_sense_id(identity, unit->type, unit->model, model);

    /* Read configuration data, set interface identifier, read node identifier and extended read subsystem data. */
    const uint32_t words[] = {0x40FA0100, 0x41270004, 0x423E0000U + unit->node_identifier_size, 0x433E0008};
    for (size_t i = 0; i < unit->named_commands && i < COUNT_OF(words); i++) {
        store_be32(identity->sense_id + 8 + 4 * i, words[i]);
        identity->sense_id_length = (uint8_t)(12 + 4 * i);
    }
}

static void fill_ckd_characteristics(struct volume_identity *identity, const struct control_unit *unit,
                                     const struct ckd_drive *drive, const struct ckd_model_codes *model)
{
    const uint32_t excess = identity->cylinders > model->cylinders ? identity->cylinders - model->cylinders : 0;
    const uint32_t alternates = excess <= model->alternates ? excess : 0;
    const uint16_t primary = (uint16_t)(identity->cylinders - alternates);
    const bool old_sense = unit->type == 0x3990 && drive->type == 0x3380;

    uint8_t *bytes = identity->characteristics;
    store_be16(bytes, unit->type);
    bytes[2] = unit->model;
    store_be16(bytes + 3, drive->type);
    bytes[5] = model->model;
    store_be32(bytes + 6, unit->facilities | (old_sense ? FACILITY_COMPATIBILITY_SENSE : 0));
    bytes[10] = 0x20; /* the device class */
    bytes[11] = bytes[40] = bytes[41] = model->code;
    store_be16(bytes + 12, primary);
    store_be16(bytes + 14, (uint16_t)identity->heads);
    bytes[16] = drive->sectors;
    store_be16(bytes + 18, drive->track_length);
    store_be16(bytes + 20, drive->home_area_length);
    memcpy(bytes + 22, drive->capacity_formula, sizeof drive->capacity_formula);
    if (alternates) {
        store_be16(bytes + 28, primary);
        store_be16(bytes + 30, (uint16_t)(alternates * identity->heads));
    }
    bytes[42] = unit->code;
    bytes[43] = 2; /* bytes in the parameter of Read Track Set */
    store_be16(bytes + 44, drive->longest_record_zero);
    bytes[47] = 1; /* tracks in a set */
    memcpy(bytes + 48, drive->sector_formula, sizeof drive->sector_formula);
    bytes[51] = unit->buffer_limit ? 15 : 0;
    bytes[53] = unit->buffer_limit;
    bytes[54] = unit->functions;
    bytes[56] = unit->real_code;
    bytes[57] = 0xFF; /* an array emulates the drive, so ICKDSF does not look for defective tracks */
    if (unit->type == 0x2105 || unit->type == 0x2107)
        store_be32(bytes + 60, primary);
    identity->characteristics_length = CKD_CHARACTERISTICS_SIZE;
}

static bool complete_ckd(struct volume_identity *identity, const char *control_unit, struct error *error)
{
    const struct ckd_drive *drive = NULL;
    const struct ckd_model_codes *model = NULL;
    for (size_t i = 0; i < COUNT_OF(ckd_drives); i++) {
        /* The two 2305s differ in their tracks. */
        if (ckd_drives[i].type != identity->device_type || (drive && identity->unit_size < drive->track_length))
            continue;
        drive = &ckd_drives[i];
        model = drive->models;
        while (identity->cylinders > model->cylinders + model->alternates && model[1].cylinders)
            model++;
    }
    if (!drive)
        return FAIL(error, "%04X is not a CKD device type", identity->device_type);
    const struct control_unit *unit = find_control_unit(control_unit ? control_unit : drive->control_unit, error);
    if (!unit)
        return false;
    fill_ckd_characteristics(identity, unit, drive, model);
    fill_ckd_sense_id(identity, unit, model->model);
    return true;
}

static bool complete_fba(struct volume_identity *identity, const char *control_unit, struct error *error)
{
    if (control_unit)
        return FAIL(error, "an FBA disk has no choice of control unit; remove cu=%s", control_unit);
    const struct fba_drive *drive = NULL;
    for (const struct fba_drive *next = fba_drives; next < fba_drives + COUNT_OF(fba_drives); next++)
        if (next->type == identity->device_type &&
            (!drive || identity->blocks > drive->blocks || identity->blocks == next->blocks))
            drive = next;
    if (!drive)
        return FAIL(error, "%04X is not an FBA device type", identity->device_type);

    uint8_t *bytes = identity->characteristics;
    bytes[0] = 0x30; /* overrunnable, in burst mode */
    bytes[1] = 0x08; /* with a movable access mechanism */
    bytes[2] = 0x21; /* the device class */
    bytes[3] = drive->code;
    store_be16(bytes + 4, FBA_BLOCK_SIZE);
    store_be32(bytes + 6, drive->track_blocks);
    store_be32(bytes + 10, drive->cylinder_blocks);
    store_be32(bytes + 14, identity->blocks);
    identity->characteristics_length = FBA_CHARACTERISTICS_SIZE;
    start_sense_id(identity, drive->control_unit, 0x01, drive->model);
    return true;
}

bool identity_complete(struct volume_identity *identity, const char *control_unit, struct error *error)
{
    memset(identity->characteristics, 0, sizeof identity->characteristics);
    memset(identity->sense_id, 0, sizeof identity->sense_id);
    identity->sense_id_length = 0;
    return identity->kind == VOLUME_CKD ? complete_ckd(identity, control_unit, error)
                                        : complete_fba(identity, control_unit, error);
}

bool identity_match_control_unit(const struct volume_identity *identity, const char *control_unit, struct error *error)
{
    if (!control_unit)
        return true;
    const struct control_unit *wanted = find_control_unit(control_unit, error);
    if (!wanted)
        return false;
    const uint8_t *bytes = identity->kind == VOLUME_CKD ? identity->characteristics : identity->sense_id + 1;
    const uint16_t type = load_be16(bytes);
    if (type == wanted->type && bytes[2] == wanted->model)
        return true;
    for (size_t i = 0; i < COUNT_OF(control_units); i++)
        if (control_units[i].type == type && control_units[i].model == bytes[2])
            return FAIL(error, "the server has cu=%s, not cu=%s; remove cu= to adopt the server's",
                        control_units[i].name, control_unit);
    return FAIL(error, "the server's control unit is %04X-%02X, not cu=%s; remove cu= to adopt the server's", type,
                bytes[2], control_unit);
}
