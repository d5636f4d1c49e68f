/* The commands that the other side never hears of: Sense, Sense ID and Read Configuration Data. */
#include "ctc/ctce/side.h"

enum { CODE_READ_CONFIGURATION = 0xC4, CONFIGURATION_SIZE = 128 };

/* This side, the other side, the token that stands for the whole adapter, and the general qualifier. */
static enum command_progress read_configuration(const struct ctce *ctce, struct command *command)
{
    const uint32_t ctc_device = 0xC0010900, token = 0xF0000000;
    const struct remote *remote = &ctce->settings.remote;
    uint8_t bytes[CONFIGURATION_SIZE] = {[CONFIGURATION_SIZE - ELEMENT_DESCRIPTOR_SIZE] = GENERAL_QUALIFIER};
    adapter_describe_element(bytes, ctc_device, "003088CTC", remote->local.port, ctce->member.device.number);
    adapter_describe_element(bytes + ELEMENT_DESCRIPTOR_SIZE, ctc_device, "003088CTC", remote->far.port,
                             ctce->settings.far_number);
    adapter_describe_element(bytes + 2 * ELEMENT_DESCRIPTOR_SIZE, token, "003088CTC", remote->local.port, 0);
    command_give(command, bytes, sizeof bytes);
    return command_end(command, 0);
}

enum command_progress ctce_identify(struct ctce *ctce, struct command *command, enum adapter_command kind)
{
    /* The last four bytes are a command-information word, which offers Read Configuration Data. */
    static const uint8_t ficon_identity[] = {
        0xFF, 0x30, 0x88, MODEL_FICON, 0, 0, 0, 0, 0x40, CODE_READ_CONFIGURATION, 0, CONFIGURATION_SIZE};
    if (kind == ADAPTER_READ_CONFIGURATION)
        return read_configuration(ctce, command);
    if (kind != ADAPTER_SENSE_ID || !ctce->settings.ficon)
        return adapter_answer(&ctce->member.device, command, kind, MODEL_CTC);
    command_give(command, ficon_identity, sizeof ficon_identity);
    return command_end(command, 0);
}
