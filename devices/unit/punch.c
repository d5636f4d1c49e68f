/* The 3525 card punch. */
#include "base/alloc.h"
#include "devices/common.h"
#include "devices/drivers.h"
#include "devices/unit/deck.h"
#include "devices/unit/writer.h"

/* The bits outside the mask choose a stacker or a mode, which mean nothing here. */
enum { OPERATION_MASK = 0x1F, WRITE = 0x01, FEED = 0x03 };

struct punch {
    struct writer writer;
    bool ascii;
};

struct punch_settings {
    struct punch *punch;
    bool ascii;
};

static void punch_card(struct writer *writer, struct command *command)
{
    uint8_t card[CARD_SIZE];
    memset(card, EBCDIC_BLANK, sizeof card);
    command_take_up_to(command, card, sizeof card);
    if (CONTAINER_OF(writer, struct punch, writer)->ascii) {
        for (size_t i = 0; i < sizeof card; i++) /* a card must stay one line */
            card[i] = writer->services.codepage->to_host[card[i]] < ' ' ? EBCDIC_BLANK : card[i];
        writer_add_text(writer, card, sizeof card);
        writer_end_line(writer);
    } else {
        evbuffer_add(writer->unwritten, card, sizeof card);
    }
    command_end(command, 0);
}

static enum command_progress execute(struct device *device, struct command *command)
{
    if ((command->code & OPERATION_MASK) == WRITE)
        return writer_output(writer_of(device), command, punch_card);
    if ((command->code & OPERATION_MASK) == FEED)
        return command_end_immediate(command);
    return writer_other_command(writer_of(device), command);
}

static bool read_option(void *context, const char *word, struct error *error)
{
    struct punch_settings *settings = context;
    settings->ascii = word_among(word, "ascii");
    return word_among(word, "ascii ebcdic") ||
           FAIL(error, "%s is not an option of a punch; use ascii, ebcdic, crlf, append, sockdev or handshake", word);
}

static void adopt(void *context)
{
    const struct punch_settings *settings = context;
    settings->punch->ascii = settings->ascii;
}

static bool reinit(struct device *device, size_t count, const char *const *operands, struct error *error)
{
    struct punch_settings settings = {.punch = CONTAINER_OF(device, struct punch, writer.device)};
    struct writer_options options;
    return writer_parse(count, operands, &options, (struct option_reader){read_option, &settings}, error) &&
           writer_load(writer_of(device), &options, (struct callback){adopt, &settings}, error);
}

static bool handles(const char *type)
{
    return word_among(type, "3525");
}

static bool check(const struct device_statement *statement, struct error *error)
{
    struct punch_settings settings;
    return writer_check(statement, (struct option_reader){read_option, &settings}, error);
}

static struct device *open_punch(const struct device_statement *statement, const struct device_services *services,
                                 struct error *error)
{
    static const struct device_ops ops = {.execute = execute,
                                          .halt = writer_halt,
                                          .reset = device_forget_sense,
                                          .reinit = reinit,
                                          .set_stopped = writer_set_stopped,
                                          .save = writer_save,
                                          .restore = writer_restore,
                                          .describe = writer_describe,
                                          .close = writer_close};
    struct writer *writer = &NEW(struct punch)->writer;
    writer_start(writer, device_for(statement, &ops, DEVICE_PUNCH, 1), statement->type, services);
    if (reinit(&writer->device, statement->count, statement->operands, error))
        return &writer->device;
    writer_close(&writer->device, error);
    return NULL;
}

const struct device_driver punch_driver = {handles, check, open_punch};
