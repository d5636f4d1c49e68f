#include "tools/tape/labels.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/codepage.h"
#include "base/text.h"

/* The titles are the ones that scripts find in hetmap's output. */
static const struct label_field volume_fields[] = {
    {"Label", "label", 0, 4},
    {"Volume Serial", "volser", 4, 6},
    {"Volume Access", "access", 10, 1},
    {"Owner Code", "owner", 41, 10},
    {0},
};

static const struct label_field first_fields[] = {
    {"Label", "label", 0, 4},
    {"Dataset ID", "dsname", 4, 17},
    {"Volume Serial", "volser", 21, 6},
    {"Volume Sequence", "volume_sequence", 27, 4},
    {"Dataset Sequence", "sequence", 31, 4},
    {"GDG Number", "generation", 35, 4},
    {"GDG Version", "version", 39, 2},
    {"Creation Date", "created", 41, 6},
    {"Expiration Date", "expires", 47, 6},
    {"Dataset Security", "security", 53, 1},
    {"Block Count Low", "blocks_low", 54, 6},
    {"System Code", "system", 60, 13},
    {"Block Count High", "blocks_high", 76, 4},
    {0},
};

static const struct label_field second_fields[] = {
    {"Label", "label", 0, 4},
    {"Record Format", "recfm", 4, 1},
    {"Block Size", "blksize", 5, 5},
    {"Record Length", "lrecl", 10, 5},
    {"Density", "density", 15, 1},
    {"Dataset Position", "position", 16, 1},
    {"Job/Step ID", "job", 17, 17},
    {"Recording Technique", "technique", 34, 2},
    {"Control Character", "control", 36, 1},
    {"Block Attribute", "attribute", 38, 1},
    {"Device Serial", "device_serial", 41, 6},
    {"Checkpoint ID", "checkpoint", 47, 1},
    {"Large Block Length", "large_blksize", 70, 10},
    {0},
};

static const struct label_field other_fields[] = {{"Label", "label", 0, 4}, {"User Data", "data", 4, 76}, {0}};

bool label_is(const struct label *label, const char *kind)
{
    return strncmp(label->text, kind, strlen(kind)) == 0;
}

static bool read_characters(const uint8_t *ascii, struct label *label)
{
    static const char *const kinds[] = {"VOL", "HDR", "EOF", "EOV", "UHL", "UTL"};
    for (size_t i = 0; i < LABEL_SIZE; i++)
        label->text[i] = (char)(ascii[i] >= ' ' && ascii[i] <= '~' ? ascii[i] : ' ');
    label->text[LABEL_SIZE] = '\0';
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (label_is(label, kinds[i]) && label->text[3] >= '1' && label->text[3] <= '9')
            return true;
    return false;
}

bool label_read(struct span block, struct label *label)
{
    if (block.length != LABEL_SIZE)
        return false;
    uint8_t translated[LABEL_SIZE];
    codepage_to_host(codepage_default(), translated, block.data, LABEL_SIZE);
    return read_characters(translated, label) || read_characters(block.data, label);
}

const struct label_field *label_fields(const struct label *label)
{
    if (label_is(label, "VOL1"))
        return volume_fields;
    if (label_is(label, "U") || label_is(label, "VOL") || label->text[3] > '2')
        return other_fields;
    return label->text[3] == '1' ? first_fields : second_fields;
}

json_t *label_as_json(const struct label *label)
{
    json_t *object = json_object();
    for (const struct label_field *field = label_fields(label); field->title; field++) {
        char value[LABEL_SIZE + 1];
        snprintf(value, sizeof value, "%.*s", field->length, label->text + field->offset);
        json_object_set_new(object, field->key, json_string(text_trim(value)));
    }
    return object;
}

static uint32_t number_at(const struct label *label, size_t offset, int length)
{
    char digits[LABEL_SIZE + 1];
    snprintf(digits, sizeof digits, "%.*s", length, label->text + offset);
    return (uint32_t)strtoul(digits, NULL, 10);
}

struct record_format label_record_format(const struct label *label)
{
    const char attribute = label->text[38];
    const uint32_t block_size = number_at(label, 5, 5);
    return (struct record_format){.kind = label->text[4],
                                  .blocked = attribute == 'B' || attribute == 'R',
                                  .spanned = attribute == 'S' || attribute == 'R',
                                  .control = label->text[36],
                                  .record_length = number_at(label, 10, 5),
                                  .block_size = block_size ? block_size : number_at(label, 70, 10)};
}
