/* The 1052 and 3215: a printer-keyboard at a telnet client. */
#include <stdlib.h>

#include "base/alloc.h"
#include "devices/common.h"
#include "devices/console/typewriter.h"
#include "devices/drivers.h"
#include "devices/terminal/terminal.h"

struct console {
    struct terminal terminal;
    struct typewriter typewriter;
};

static struct typewriter *typewriter_of(struct terminal *terminal)
{
    return &CONTAINER_OF(terminal, struct console, terminal)->typewriter;
}

static void print(struct typewriter *typewriter, const char *text)
{
    text = *text == '\n' ? "\r\n" : text;
    session_send(CONTAINER_OF(typewriter, struct console, typewriter)->terminal.session,
                 (struct span){(const uint8_t *)text, strlen(text)});
}

static void print_about_device(struct typewriter *typewriter, const char *before, const char *after)
{
    char *line =
        alloc_format("%s %u:%04X%s\r\n", before, typewriter->device->subsystem, typewriter->device->number, after);
    print(typewriter, line);
    free(line);
}

static void prompt(struct typewriter *typewriter)
{
    print_about_device(typewriter, "HHC01026A", " COMM: enter console input");
}

static void ring(struct typewriter *typewriter)
{
    print(typewriter, "\a");
}

static void connected(struct terminal *terminal, const struct client *client)
{
    (void)client;
    print_about_device(typewriter_of(terminal), "Hercplex: connected to console", "");
}

static void received(struct terminal *terminal, struct span line)
{
    if (!typewriter_type(typewriter_of(terminal), (const char *)line.data))
        print_about_device(typewriter_of(terminal), "Hercplex: line dropped; console", " has too many unread");
}

static void clear(struct terminal *terminal)
{
    typewriter_clear(typewriter_of(terminal));
    typewriter_of(terminal)->reading = false;
}

static enum command_progress execute(struct device *device, struct command *command)
{
    struct terminal *terminal = terminal_enter(device);
    const bool needs_client = command->code != COMMAND_SENSE && command->code != COMMAND_SENSE_ID;
    enum command_progress progress = COMMAND_WAITING;
    typewriter_of(terminal)->prompts = terminal->rules.prompts;
    if (needs_client && !terminal->session)
        progress = terminal_not_ready(terminal, command);
    else if (!needs_client || !session_is_behind(terminal->session))
        progress = typewriter_execute(typewriter_of(terminal), command);
    terminal_leave(terminal);
    return progress;
}

static void halt(struct device *device)
{
    struct terminal *terminal = terminal_enter(device);
    typewriter_of(terminal)->reading = false;
    terminal_leave(terminal);
}

static bool handles(const char *type)
{
    return word_among(type, "1052 3215");
}

static struct device *open_console(const struct device_statement *statement, const struct device_services *services,
                                   struct error *error)
{
    static const struct typewriter_paper paper = {print, prompt, ring};
    static const struct terminal_events events = {connected, received, clear};
    static const struct device_ops ops = {.execute = execute,
                                          .halt = halt,
                                          .reset = terminal_reset,
                                          .reinit = terminal_reinit,
                                          .describe = terminal_describe,
                                          .close = terminal_close};
    struct console *console = NEW(struct console);
    struct terminal *terminal = &console->terminal;
    terminal->device = device_for(statement, &ops, DEVICE_CONSOLE, 1);
    terminal->events = &events;
    terminal->kind = TERMINAL_TYPEWRITER;
    terminal_prepare(terminal, services);
    typewriter_start(&console->typewriter, &terminal->device, &paper, statement->type, services->codepage,
                     terminal->notifier);
    return terminal_open(terminal, statement, error);
}

const struct device_driver telnet_console_driver = {handles, terminal_check, open_console};
