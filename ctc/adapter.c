#include "ctc/adapter.h"

#include <stdio.h>

#include "base/codepage.h"

static enum adapter_command decode_control(uint8_t code)
{
    if (code & 0x04)
        return ADAPTER_CONTROL;
    if (!(code & 0x40))
        return ADAPTER_NO_OPERATION;
    if (!(code & 0x80))
        return ADAPTER_SET_BASIC;
    return code == 0xC3 ? ADAPTER_SET_EXTENDED : code == 0xE3 ? ADAPTER_PREPARE : ADAPTER_INVALID;
}

static enum adapter_command decode_sense(uint8_t code)
{
    if ((code & 0x0F) == 0x0C)
        return ADAPTER_READ_BACKWARD;
    if ((code & 0x1F) == 0x14)
        return ADAPTER_SENSE_COMMAND;
    if (code == COMMAND_SENSE_ID)
        return ADAPTER_SENSE_ID;
    return code == COMMAND_SENSE ? ADAPTER_SENSE : code == 0xC4 ? ADAPTER_READ_CONFIGURATION : ADAPTER_INVALID;
}

enum adapter_command adapter_decode(uint8_t code, bool extended_mode)
{
    switch (code & 0x03) {
    case 0x01:
        return extended_mode && (code & 0x80) ? ADAPTER_WRITE_EOF : ADAPTER_WRITE;
    case 0x02:
        return ADAPTER_READ;
    case 0x03:
        return decode_control(code);
    default:
        return decode_sense(code);
    }
}

void adapter_describe_element(uint8_t *record, uint32_t kind, const char *product, uint16_t serial, uint16_t tag)
{
    char text[27];
    snprintf(text, sizeof text, "%.9sHPXZZ%012u", product, serial);
    store_be32(record, kind);
    codepage_fill_field(codepage_default(), text, record + 4, sizeof text - 1);
    store_be16(record + 30, tag);
}

enum command_progress adapter_answer(struct device *device, struct command *command, enum adapter_command kind,
                                     enum adapter_model model)
{
    const uint8_t identity[] = {0xFF, 0x30, 0x88, model, 0x30, 0x88, 0x01}, no_command = 0;
    switch (kind) {
    case ADAPTER_SENSE:
        command->any_length = true;
        return command_sense(device, command);
    case ADAPTER_SENSE_ID:
        command_give(command, identity, sizeof identity);
        return command_end(command, 0);
    case ADAPTER_SENSE_COMMAND:
        command_give(command, &no_command, 1);
        return command_end(command, 0);
    case ADAPTER_READ_BACKWARD:
    case ADAPTER_READ_CONFIGURATION:
    case ADAPTER_INVALID:
        return command_fail(device, command, SENSE_COMMAND_REJECT);
    default:
        command->any_length = true;
        return command_end_immediate(command);
    }
}
