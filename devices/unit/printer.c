/* The 1403, 3203 and 3211 line printers. A new line is a line feed, a new page a form feed, and a line that will be
 * printed over ends with a carriage return. */
#include "devices/unit/printer.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/text.h"
#include "devices/common.h"
#include "devices/drivers.h"
#include "devices/unit/forms.h"
#include "devices/unit/writer.h"

enum printer_command {
    READ_PRINT_LINE = 0x02,
    DIAGNOSTIC_WRITE = 0x05,
    CHECK_READ = 0x06,
    DIAGNOSTIC_GATE = 0x07,
    READ_CHARACTER_SET = 0x0A,
    READ_FCB = 0x12,
    UNFOLD = 0x23,
    FOLD = 0x43,
    LOAD_FCB = 0x63,
    RAISE_COVER = 0x6B,
    BLOCK_DATA_CHECK = 0x73,
    ALLOW_DATA_CHECK = 0x7B,
    SKIP_TO_CHANNEL_0 = 0x83,
    GATE_LOAD = 0xEB,
    LOAD_CHARACTER_SET_AND_FOLD = 0xF3,
    LOAD_CHARACTER_SET = 0xFB,
};

/* Any other command is a carriage order, in the top five bits, and one of two operations. */
enum { OPERATION_MASK = 0x07, PRINT_THEN_MOVE = 0x01, MOVE_AT_ONCE = 0x03 };
enum { ORDER_SHIFT = 3, SPACES_MOST = 3, ORDER_SKIP = 0x10 };

enum { SENSE_LOAD_CHECK = 0x02, SENSE_CHANNEL_9 = 0x01, SENSE1_LINE_POSITION = 0x10, CHECK_READ_IDLE = 0x04 };
enum { LINE_MOST = 4096, CHARACTER_SET_MOST = 432, OVERFLOW_CHECK_CHANNEL = 9, OVERFLOW_CHANNEL = 12 };

struct model {
    const char *type;
    uint8_t sense_length;
    uint16_t character_set_size, fcb_lines, fcb_stops;
};

static const struct model models[] = {
    {"1403", 1, 240, FORMS_LINES_MOST, FORMS_LINES_MOST},
    {"3203", 24, 304, FORMS_LINES_MOST, FORMS_LINES_MOST},
    {"3211", 6, 432, 180, 30},
};

struct carriage {
    struct forms forms;
    uint8_t line;
    bool printed_here, folding;
};

struct printer {
    struct writer writer;
    const struct model *model;
    struct carriage carriage;
    size_t line_length;
    uint8_t line[LINE_MOST];
    uint8_t character_set[CHARACTER_SET_MOST];
};

struct printer_settings {
    struct printer *printer;
    struct forms forms;
};

static struct printer *printer_of(struct device *device)
{
    return CONTAINER_OF(device, struct printer, writer.device);
}

static void print_line(struct printer *printer)
{
    const int index = printer->carriage.forms.index;
    const size_t dropped = min_size(index < 0 ? (size_t)-index : 0, printer->line_length);
    uint8_t text[FORMS_INDEX_MOST + LINE_MOST];
    size_t length = index > 0 ? (size_t)index - 1 : 0;
    memset(text, EBCDIC_BLANK, length);
    for (size_t i = dropped; i < printer->line_length; i++) {
        const uint8_t character = printer->line[i];
        const bool small_letter = character >= 0x81 && character <= 0xA9 && character != 0xA1 &&
                                  (character & 0x0F) >= 1 && (character & 0x0F) <= 9;
        text[length++] = printer->carriage.folding && small_letter ? character | 0x40 : character;
    }
    writer_add_text(&printer->writer, text, length);
    printer->carriage.printed_here = true;
}

/* Returns the channels that it came to. */
static unsigned space(struct printer *printer, unsigned lines)
{
    struct carriage *carriage = &printer->carriage;
    unsigned channels = 0;
    for (; lines; lines--) {
        writer_end_line(&printer->writer);
        carriage->line = carriage->line % carriage->forms.lines + 1;
        carriage->printed_here = false;
        channels |= carriage->forms.channels[carriage->line];
    }
    return channels;
}

/* False if no line has the channel. */
static bool skip(struct printer *printer, unsigned channel, bool after_text)
{
    struct carriage *carriage = &printer->carriage;
    if (!carriage->printed_here && (carriage->forms.channels[carriage->line] & 1U << channel))
        return true;
    const unsigned target = forms_find(&carriage->forms, carriage->line, channel);
    if (!target) {
        space(printer, after_text || carriage->forms.lenient);
        return carriage->forms.lenient;
    }
    if (target <= carriage->line) {
        evbuffer_add_printf(printer->writer.unwritten, after_text ? "\r\f" : "\f");
        carriage->line = 1;
        carriage->printed_here = false;
    }
    space(printer, target - carriage->line);
    return true;
}

static void print_and_move(struct writer *writer, struct command *command)
{
    struct printer *printer = printer_of(&writer->device);
    const unsigned order = command->code >> ORDER_SHIFT;
    command->immediate = (command->code & OPERATION_MASK) == MOVE_AT_ONCE;
    if (!command->immediate) {
        printer->line_length = command_take_up_to(command, printer->line, sizeof printer->line);
        print_line(printer);
    }
    command_end(command, 0);
    if (order == 0) {
        evbuffer_add(writer->unwritten, "\r", 1);
    } else if (order <= SPACES_MOST) {
        const unsigned channels = space(printer, order) * printer->carriage.forms.signals_bottom;
        if (channels & 1U << OVERFLOW_CHECK_CHANNEL)
            command_fail(&writer->device, command, SENSE_CHANNEL_9);
        if (channels & 1U << OVERFLOW_CHANNEL)
            command->status |= UNIT_EXCEPTION;
    } else if (!skip(printer, order - ORDER_SKIP, !command->immediate)) {
        command_fail(&writer->device, command, SENSE_EQUIPMENT_CHECK | SENSE_DATA_CHECK);
        writer->device.sense[1] = SENSE1_LINE_POSITION;
    }
}

static bool moves_carriage(uint8_t code)
{
    const unsigned order = code >> ORDER_SHIFT, operation = code & OPERATION_MASK;
    return code != COMMAND_NO_OPERATION && (operation == PRINT_THEN_MOVE || operation == MOVE_AT_ONCE) &&
           (order <= SPACES_MOST || (order > ORDER_SKIP && order <= ORDER_SKIP + FORMS_CHANNELS));
}

static enum command_progress load_fcb(struct printer *printer, struct command *command)
{
    uint8_t image[FCB_SIZE_MOST];
    const struct span taken = {image, command_take_up_to(command, image, sizeof image)};
    command->any_length = true;
    if (!forms_load_image(&printer->carriage.forms, taken, printer->model->fcb_lines, printer->model->fcb_stops))
        return command_fail(&printer->writer.device, command, SENSE_LOAD_CHECK);
    printer->carriage.line = 1;
    return command_end(command, 0);
}

static enum command_progress load_character_set(struct printer *printer, struct command *command)
{
    const bool is_1403 = printer->model == &models[0];
    if (is_1403 && !(command->chained && command->previous_code == GATE_LOAD))
        return command_fail(&printer->writer.device, command, SENSE_COMMAND_REJECT);
    const size_t size = printer->model->character_set_size;
    if (command_take(command, printer->character_set, size) < size && !is_1403)
        return command_fail(&printer->writer.device, command, SENSE_LOAD_CHECK);
    if (is_1403 || command->code == LOAD_CHARACTER_SET_AND_FOLD)
        printer->carriage.folding = command->code == LOAD_CHARACTER_SET_AND_FOLD;
    return command_end(command, 0);
}

static enum command_progress give(struct command *command, const uint8_t *bytes, size_t length)
{
    command_give(command, bytes, length);
    return command_end(command, 0);
}

/* The FCB's address register, which is one more than the line, read from its low bit up. */
static uint8_t address_register(unsigned line)
{
    uint8_t reversed = 0;
    for (unsigned bit = 0; bit < 8; bit++)
        reversed = (uint8_t)(reversed << 1 | ((line + 1) >> bit & 1));
    return reversed;
}

/* The commands that load and read the printer's buffers. False for any other. */
static bool use_buffers(struct printer *printer, struct command *command)
{
    const bool gated = command->chained && command->previous_code == DIAGNOSTIC_GATE;
    uint8_t image[FCB_SIZE_MOST];
    switch (command->code) {
    case FOLD:
    case UNFOLD:
        printer->carriage.folding = command->code == FOLD;
        command_end_immediate(command);
        return true;
    case DIAGNOSTIC_GATE:
    case RAISE_COVER:
    case BLOCK_DATA_CHECK:
    case ALLOW_DATA_CHECK:
    case SKIP_TO_CHANNEL_0:
    case GATE_LOAD:
        command_end_immediate(command);
        return true;
    case LOAD_FCB:
        load_fcb(printer, command);
        return true;
    case LOAD_CHARACTER_SET:
    case LOAD_CHARACTER_SET_AND_FOLD:
        load_character_set(printer, command);
        return true;
    case DIAGNOSTIC_WRITE:
        printer->line_length = command_take_up_to(command, printer->line, sizeof printer->line);
        command_end(command, 0);
        return true;
    case READ_PRINT_LINE:
        give(command, printer->line, printer->line_length);
        return true;
    case CHECK_READ:
        give(command, &(uint8_t){gated ? address_register(printer->carriage.line) : CHECK_READ_IDLE}, 1);
        return true;
    case READ_CHARACTER_SET:
        give(command, printer->character_set, printer->model->character_set_size);
        return true;
    case READ_FCB:
        if (gated)
            give(command, image, forms_store_image(&printer->carriage.forms, image));
        return gated;
    default:
        return false;
    }
}

static enum command_progress execute(struct device *device, struct command *command)
{
    struct writer *writer = writer_of(device);
    if (moves_carriage(command->code))
        return writer_output(writer, command, print_and_move);
    if (!command_lock(command, &writer->lock))
        return COMMAND_NEEDS_THREAD;
    const bool done = use_buffers(printer_of(device), command);
    pthread_mutex_unlock(&writer->lock);
    return done ? COMMAND_DONE : writer_other_command(writer, command);
}

/* Hercules 3's optbrowse and optprint choose between two spellings of the same page. */
static bool read_option(void *context, const char *word, struct error *error)
{
    struct printer_settings *settings = context;
    return word_among(word, "optbrowse optprint") || forms_read_option(&settings->forms, word, error);
}

static void adopt(void *context)
{
    const struct printer_settings *settings = context;
    settings->printer->carriage = (struct carriage){.forms = settings->forms, .line = 1};
}

static bool reinit(struct device *device, size_t count, const char *const *operands, struct error *error)
{
    struct printer_settings settings = {printer_of(device), forms_default()};
    struct writer_options options;
    return writer_parse(count, operands, &options, (struct option_reader){read_option, &settings}, error) &&
           writer_load(writer_of(device), &options, (struct callback){adopt, &settings}, error);
}

bool printer_change_forms(struct device *device, size_t count, const char *const *operands, char **text,
                          struct error *error)
{
    if (device->ops->execute != execute)
        return FAIL(error, "%04X is not a line printer; name a 1403, 3203 or 3211", device->number);
    struct printer *printer = printer_of(device);
    pthread_mutex_lock(&printer->writer.lock);
    struct forms forms = printer->carriage.forms;
    bool good = true;
    for (size_t i = 0; good && i < count; i++)
        good = forms_read_option(&forms, operands[i], error);
    if (good) {
        printer->carriage.forms = forms;
        printer->carriage.line = (uint8_t)min_size(printer->carriage.line, forms.lines);
        *text = forms_as_options(&forms);
    }
    pthread_mutex_unlock(&printer->writer.lock);
    return good;
}

static void save(struct device *device, json_t *state)
{
    const struct printer *printer = printer_of(device);
    char *forms = forms_as_options(&printer->carriage.forms);
    json_object_set_new(state, "forms", json_string(forms));
    free(forms);
    state_set_number(state, "signals_bottom", printer->carriage.forms.signals_bottom);
    state_set_number(state, "line", printer->carriage.line);
    state_set_number(state, "printed_here", printer->carriage.printed_here);
    state_set_number(state, "folding", printer->carriage.folding);
    state_set_bytes(state, "character_set", printer->character_set, sizeof printer->character_set);
    writer_save(device, state);
}

static bool restore(struct device *device, const json_t *state, struct error *error)
{
    struct printer *printer = printer_of(device);
    const char *saved = json_string_value(json_object_get(state, "forms"));
    const uint8_t line = (uint8_t)state_number(state, "line");
    printer->carriage.line = line ? line : 1;
    printer->carriage.forms.signals_bottom = state_number(state, "signals_bottom");
    printer->carriage.printed_here = state_number(state, "printed_here");
    printer->carriage.folding = state_number(state, "folding");
    state_bytes(state, "character_set", printer->character_set, sizeof printer->character_set);
    struct words forms = {0};
    char *text = NULL;
    const bool good = words_split(saved ? saved : "", &forms, error) &&
                      printer_change_forms(device, forms.count, (const char *const *)forms.items, &text, error);
    free(text);
    words_free(&forms);
    return good && writer_restore(device, state, error);
}

static const struct model *model_of(const char *type)
{
    for (size_t i = 0; i < COUNT_OF(models); i++)
        if (word_among(type, models[i].type))
            return &models[i];
    return NULL;
}

static bool handles(const char *type)
{
    return model_of(type);
}

static bool check(const struct device_statement *statement, struct error *error)
{
    struct printer_settings settings = {NULL, forms_default()};
    return writer_check(statement, (struct option_reader){read_option, &settings}, error);
}

static struct device *open_printer(const struct device_statement *statement, const struct device_services *services,
                                   struct error *error)
{
    static const struct device_ops ops = {.execute = execute,
                                          .halt = writer_halt,
                                          .reset = device_forget_sense,
                                          .reinit = reinit,
                                          .set_stopped = writer_set_stopped,
                                          .save = save,
                                          .restore = restore,
                                          .describe = writer_describe,
                                          .close = writer_close};
    struct printer *printer = NEW(struct printer);
    struct device *device = &printer->writer.device;
    printer->model = model_of(statement->type);
    writer_start(&printer->writer, device_for(statement, &ops, DEVICE_PRINTER, printer->model->sense_length),
                 statement->type, services);
    if (reinit(device, statement->count, statement->operands, error))
        return device;
    writer_close(device, error);
    return NULL;
}

const struct device_driver printer_driver = {handles, check, open_printer};
