#include "devices/tape/models.h"

#include <stdio.h>

#include "base/codepage.h"
#include "devices/common.h"

static const struct tape_model models[] = {
    {0x3410, 0x3115, 0x01, 0x01, TAPE_REEL, 9, true},       {0x3411, 0x3115, 0x01, 0x01, TAPE_REEL, 9, true},
    {0x3420, 0x3803, 0x06, 0x02, TAPE_REEL, 24, true},      {0x3422, 0x3422, 0x01, 0x01, TAPE_REEL, 24, false},
    {0x3430, 0x3422, 0x01, 0x01, TAPE_REEL, 24, false},     {0x8809, 0x8809, 0x01, 0x01, TAPE_STREAMER, 32, true},
    {0x9347, 0x9347, 0x01, 0x01, TAPE_STREAMER, 32, false}, {0x9348, 0x9348, 0x01, 0x01, TAPE_STREAMER, 32, false},
    {0x3480, 0x3480, 0x31, 0x31, TAPE_3480, 24, false},     {0x3490, 0x3490, 0x50, 0x50, TAPE_3490, 32, false},
    {0x3590, 0x3590, 0x60, 0x11, TAPE_3590, 32, false},
};

const struct tape_model *tape_model_of(const char *type)
{
    for (size_t i = 0; i < COUNT_OF(models); i++)
        if (strlen(type) == 4 && device_type_code(type) == models[i].type)
            return &models[i];
    return NULL;
}

/* Sense byte 1. */
enum { ONLINE = 0x40, OFFLINE = 0x20, AT_LOAD_POINT = 0x08, WRITING = 0x04, FILE_PROTECTED = 0x02 };

/* Byte 0, and the error recovery action that a cartridge drive or a streamer puts in byte 3. */
static const struct {
    uint8_t byte_0, cartridge_action, streamer_action;
} faults[] = {
    [TAPE_FAULT_BAD_COMMAND] = {SENSE_COMMAND_REJECT, 0x27, 0x0C},
    [TAPE_FAULT_NOT_READY] = {SENSE_INTERVENTION_REQUIRED, 0x43, 0x06},
    [TAPE_FAULT_UNLOADED] = {SENSE_INTERVENTION_REQUIRED, 0x2B, 0x06},
    [TAPE_FAULT_PROTECTED] = {SENSE_COMMAND_REJECT, 0x30, 0x0B},
    [TAPE_FAULT_LOAD_POINT] = {0, 0x39, 0x0D},
    [TAPE_FAULT_BLANK] = {SENSE_DATA_CHECK, 0x31, 0x10},
    [TAPE_FAULT_END_OF_TAPE] = {SENSE_EQUIPMENT_CHECK, 0x38, 0x03},
    [TAPE_FAULT_NOT_FOUND] = {SENSE_EQUIPMENT_CHECK, 0x44, 0x03},
    [TAPE_FAULT_DATA] = {SENSE_DATA_CHECK, 0x23, 0x09},
    [TAPE_FAULT_EQUIPMENT] = {SENSE_EQUIPMENT_CHECK, 0x2C, 0x03},
};

static void add_reel_sense(uint8_t *sense, const struct tape_model *model, enum tape_fault fault, bool near_end)
{
    enum { TAPE_INDICATE = 0x20, REJECTED = 0x01 };
    sense[4] = (near_end ? TAPE_INDICATE : 0) | (fault == TAPE_FAULT_BAD_COMMAND ? REJECTED : 0);
    if (fault == TAPE_FAULT_BLANK) { /* it has run off the reel */
        sense[0] = SENSE_EQUIPMENT_CHECK;
        sense[7] = 0x60;
    }
    /* Features, models and serial numbers of the drive and its control unit. */
    const bool is_3410 = model->sense_length == 9;
    sense[5] = is_3410 ? 0x40 : 0xC0;
    sense[6] = is_3410 ? 0x22 : 0x03;
    store_be32(sense + 13, 0x80010001);
    store_be16(sense + 19, 0xFFFF);
}

static void add_cartridge_sense(uint8_t *sense, uint16_t number, enum tape_fault fault)
{
    enum { CHANNEL_ADAPTER_A = 0x20, FORMAT_ERROR = 0x20, FORMAT_UNLOAD = 0x22, FEATURES = 0x06, MODEL_3490 = 0xEC };
    sense[1] = (sense[1] & ~OFFLINE) | ONLINE;
    sense[2] = CHANNEL_ADAPTER_A;
    sense[3] = faults[fault].cartridge_action;
    sense[7] = fault == TAPE_FAULT_UNLOADED ? FORMAT_UNLOAD : FORMAT_ERROR;
    sense[25] = fault == TAPE_FAULT_UNLOADED ? 0 : FEATURES;
    sense[27] = MODEL_3490;
    store_be16(sense + 28, number >> 4);
    sense[30] = (number & 0x0F) * 0x11; /* the drive's logical and physical address */
}

void tape_build_sense(struct device *device, const struct tape_model *model, enum tape_fault fault,
                      struct tape_condition condition)
{
    uint8_t *sense = device->sense;
    device_forget_sense(device);
    if (fault == TAPE_FAULT_NONE && !condition.ready)
        fault = TAPE_FAULT_NOT_READY;
    sense[0] = faults[fault].byte_0;
    sense[1] = (condition.ready ? ONLINE : OFFLINE) | (condition.load_point ? AT_LOAD_POINT : 0) |
               (condition.writing ? WRITING : 0) | (condition.read_only || !condition.ready ? FILE_PROTECTED : 0);
    if (model->family == TAPE_REEL)
        add_reel_sense(sense, model, fault, condition.near_end);
    else if (model->family == TAPE_STREAMER)
        sense[3] = faults[fault].streamer_action;
    else
        add_cartridge_sense(sense, device->number, fault);
}

void tape_characteristics(const struct tape_model *model, uint8_t data[TAPE_CHARACTERISTICS_SIZE])
{
    enum { TAPE_CLASS = 0x80, NAMES_SIZE = 6 };
    const bool is_3590 = model->family == TAPE_3590;
    memset(data, 0, TAPE_CHARACTERISTICS_SIZE);
    store_be16(data, model->control_unit);
    data[2] = model->control_unit_model;
    store_be16(data + 3, model->type);
    data[5] = model->model;
    memcpy(data + 24, data, NAMES_SIZE);
    store_be32(data + 6, is_3590 ? 0x01004EC0 : 0x000002C0); /* features */
    data[10] = data[11] = TAPE_CLASS;
    /* The record ids for error logging, then the longest block and the best length. */
    store_be16(data + 40, is_3590 ? 0x4683 : model->family == TAPE_3490 ? 0x4281 : 0x4180);
    data[42] = is_3590 ? 0x80 : 0;
    store_be32(data + 43, is_3590 ? 0x40000 : 0xFFFF);
    store_be32(data + 47, is_3590 ? 0x40000 : 0xFFFF);
}

/* Node-element descriptors for the drive, its control unit and the subsystem, then the general qualifier. */
void tape_configuration(const struct tape_model *model, uint16_t number, uint8_t data[TAPE_CONFIGURATION_SIZE])
{
    enum { FIELD_SIZE = 32, NAME_AT = 4, NAME_SIZE = 26, QUALIFIER_AT = 4 * FIELD_SIZE };
    static const uint32_t kinds[] = {0xCC010200, 0xC4020000, 0, 0xEC000000};
    memset(data, 0, TAPE_CONFIGURATION_SIZE);
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        char name[NAME_SIZE + 1];
        snprintf(name, sizeof name, "00%04X0%02XHPXZZ0000000000%02X", model->type,
                 i ? model->control_unit_model : model->model, number >> 8);
        store_be32(data + i * FIELD_SIZE, kinds[i]);
        if (kinds[i])
            codepage_fill_field(codepage_default(), name, data + i * FIELD_SIZE + NAME_AT, NAME_SIZE);
    }
    store_be16(data + NAME_AT + NAME_SIZE, number);
    data[QUALIFIER_AT] = 0x80;
    data[QUALIFIER_AT + 9] = data[QUALIFIER_AT + 10] = (uint8_t)number;
}
