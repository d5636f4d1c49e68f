#include "node/operator/configuration.h"

#include <ctype.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/numbers.h"
#include "node/operator/rexx.h"
#include "node/operator/verbs/processor.h"

/* A line that takes effect after the whole file is read: devices, or with none a command. */
struct entry {
    struct entry *next;
    char *place, *line;
    struct words words;
    struct device_numbers numbers;
    bool faulty;
};

struct configuration {
    struct desk *desk;
    struct entry *first, **end;
    size_t errors, device_errors;
    bool forgive_includes;
};

static void report(size_t *count, const char *place, const struct error *error)
{
    log_trace("HPX8002E", "%s%s%s", place ? place : "", place ? ": " : "", error->text);
    ++*count;
}

static struct entry *add_entry(struct configuration *configuration, const char *line, const char *place)
{
    struct entry *entry = NEW(struct entry);
    entry->place = alloc_string(place);
    entry->line = alloc_string(line);
    *configuration->end = entry;
    configuration->end = &entry->next;
    return entry;
}

static bool are_new(const struct configuration *configuration, const struct device_numbers *numbers,
                    struct error *error)
{
    uint8_t wanted[(UINT16_MAX + 1) / 8] = {0};
    for (size_t i = 0; i < numbers->count; i++)
        wanted[numbers->items[i] / 8] |= 1 << numbers->items[i] % 8;
    for (const struct entry *entry = configuration->first; entry; entry = entry->next)
        for (size_t i = 0; entry->numbers.subsystem == numbers->subsystem && i < entry->numbers.count; i++)
            if (wanted[entry->numbers.items[i] / 8] & 1 << entry->numbers.items[i] % 8)
                return FAIL(error, "device %04X is already defined at %s; remove one or change its number",
                            entry->numbers.items[i], entry->place);
    return true;
}

/* Some verbs, such as cf and fcb, are hexadecimal too. */
static bool names_devices(struct desk *desk, const struct words *words, const struct verb *verb)
{
    const char *first = words->items[0];
    if (isdigit((uint8_t)*first))
        return true;
    if (first[strspn(first, "0123456789abcdefABCDEF-.,:")] || words->count < 2)
        return false;
    return !verb || machine_knows_type(desk->machine, text_upper(words->items[1]));
}

/* Takes over the words. */
static void add_devices(struct configuration *configuration, const char *line, struct words *words, const char *place)
{
    struct device_numbers numbers;
    struct error error;
    if (parse_device_numbers(words->items[0], &numbers, &error) &&
        (words->count > 1 || FAIL(&error, "device %s has no type; write NUMBER TYPE OPERANDS", words->items[0])) &&
        are_new(configuration, &numbers, &error)) {
        struct entry *entry = add_entry(configuration, line, place);
        text_upper(words->items[1]);
        entry->words = *words;
        entry->numbers = numbers;
        return;
    }
    report(&configuration->device_errors, place, &error);
    free(numbers.items);
    words_free(words);
}

static bool take_line(struct configuration *configuration, const char *line, const struct origin *origin,
                      struct error *error)
{
    struct desk *desk = configuration->desk;
    if (!*line || *line == '#' || *line == '*')
        return true;
    const struct verb_match match = desk_find_verb(desk, line);
    struct words words = {0};
    if (!(match.verb && match.verb->traits & VERB_TEXT) && !words_split(line, &words, error))
        return false;
    if (words.count && names_devices(desk, &words, match.verb)) {
        add_devices(configuration, line, &words, origin->place);
        return true;
    }
    words_free(&words);
    if (!match.verb)
        return desk_unknown_verb(desk, line, "statement", error);
    const bool waits = !(match.verb->traits & VERB_STATEMENT);
    if (!desk_run(desk, match, origin, desk->cpu, waits, error)) {
        error_add_place(error, "%.*s", (int)strcspn(line, " \t"), line);
        return false;
    }
    if (waits)
        add_entry(configuration, line, origin->place);
    return true;
}

bool configuration_line(struct configuration *configuration, const char *line, const struct origin *origin)
{
    char *expanded = symbols_expand(configuration->desk->symbols, line);
    struct error error;
    const bool good = take_line(configuration, text_trim(expanded), origin, &error);
    if (!good)
        report(&configuration->errors, origin->place, &error);
    free(expanded);
    return good;
}

bool configuration_include(struct configuration *configuration, const char *path, const struct origin *origin,
                           struct error *error)
{
    struct text_reader *reader = text_open(path, error);
    if (!reader) {
        if (configuration->forgive_includes)
            log_message("HPX8003W", "%s: %s", origin->place, error->text);
        return configuration->forgive_includes;
    }
    enum text_status status;
    for (char *line; (status = text_next(reader, &line, error)) == TEXT_LINE;) {
        if (text_line_number(reader) == 1 && rexx_starts(line)) {
            status = rexx_run(configuration->desk, origin, path, false, 0, NULL, error) ? TEXT_END : TEXT_FAILED;
            break;
        }
        char *place = alloc_format("%s:%u", path, text_line_number(reader));
        const struct origin here = {.configuration = true, .place = place, .depth = origin->depth + 1};
        configuration_line(configuration, line, &here);
        free(place);
    }
    if (status == TEXT_END && !origin->depth && !text_line_number(reader))
        log_message("HPX8003W", "%s is empty, so the node has no devices; check the file", path);
    text_close(reader);
    return status == TEXT_END;
}

void configuration_forgive_includes(struct configuration *configuration)
{
    configuration->forgive_includes = true;
}

struct configuration *configuration_read(struct desk *desk, const struct words *statements, const char *path)
{
    struct configuration *configuration = NEW(struct configuration);
    configuration->desk = desk;
    configuration->end = &configuration->first;
    desk->configuration = configuration;
    struct error error;
    const struct origin flags = {.configuration = true, .place = "command line"};
    for (size_t i = 0; i < statements->count; i++)
        if (!take_line(configuration, statements->items[i], &flags, &error))
            report(&configuration->errors, flags.place, &error);
    if (path && !configuration_include(configuration, path, &(struct origin){.configuration = true}, &error))
        report(&configuration->errors, NULL, &error);
    if (!processor_settle(desk, &error))
        report(&configuration->errors, path, &error);
    desk->configuration = NULL;
    return configuration;
}

void configuration_free(struct configuration *configuration)
{
    for (struct entry *entry = configuration->first, *next; entry; entry = next) {
        next = entry->next;
        words_free(&entry->words);
        free(entry->numbers.items);
        free(entry->place);
        free(entry->line);
        free(entry);
    }
    free(configuration);
}

typedef bool device_step(struct machine *machine, const struct device_statement *statement, struct error *error);

/* A line's first failure ends it: the rest of its group would fail alike. */
static void for_each_device(struct configuration *configuration, device_step *step)
{
    for (struct entry *entry = configuration->first; entry; entry = entry->next) {
        for (size_t i = 0; i < entry->numbers.count && !entry->faulty; i++) {
            const struct device_statement statement = {entry->numbers.subsystem,
                                                       entry->numbers.items[i],
                                                       entry->words.items[1],
                                                       entry->words.count - 2,
                                                       (const char *const *)entry->words.items + 2,
                                                       NULL};
            struct error error;
            entry->faulty = !step(configuration->desk->machine, &statement, &error);
            if (entry->faulty)
                report(&configuration->device_errors, entry->place, &error);
        }
    }
}

static bool may_go_on(const struct configuration *configuration, bool keep_going)
{
    return !configuration->errors && (keep_going || !configuration->device_errors);
}

bool configuration_apply(struct configuration *configuration, bool keep_going)
{
    struct desk *desk = configuration->desk;
    pthread_mutex_lock(&desk->machine->lock);
    for_each_device(configuration, machine_check_device);
    if (!desk->checking && may_go_on(configuration, keep_going))
        for_each_device(configuration, machine_attach);
    pthread_mutex_unlock(&desk->machine->lock);
    if (may_go_on(configuration, keep_going))
        return true;
    const size_t count = configuration->errors + configuration->device_errors;
    log_message("HPX8004E", "the configuration has %zu error%s%s", count, count == 1 ? "" : "s",
                configuration->errors || desk->checking ? "" : "; --keep-going starts without those devices");
    return false;
}

void configuration_run_commands(struct configuration *configuration)
{
    for (const struct entry *entry = configuration->first; entry && !configuration->desk->quitting; entry = entry->next)
        if (!entry->numbers.count)
            desk_command(configuration->desk, entry->line, &(struct origin){.place = entry->place}, COMMAND_LITERAL,
                         NULL, &(struct error){0});
}
