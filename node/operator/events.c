#include "node/operator/events.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/codepage.h"
#include "node/operator/display.h"
#include "node/operator/verbs/modules.h"
#include "node/operator/verbs/traces.h"

static void halted(void *context, struct cpu *cpu, const char *cause)
{
    (void)context;
    if (cause)
        log_message("HHC00803I", "Processor CP%02X: stopped, because %s: PSW %s", cpu->number, cause,
                    psw_as_text(cpu).text);
    else
        log_trace("HHC00809I", "Processor CP%02X: disabled wait state %s", cpu->number, psw_as_text(cpu).text);
}

static bool guest_command(void *context, const uint8_t *text, size_t length, uint8_t **answer, size_t *answer_length)
{
    struct desk *desk = context;
    if (!desk->policy.guest_commands)
        return false;
    const struct codepage *codepage = desk->machine->services.codepage;
    char *line = alloc_zeroed(length + 1, 1), *lines;
    for (size_t i = 0; i < length; i++) {
        const uint8_t character = codepage->to_host[text[i]];
        line[i] = (char)(character < ' ' || character == 0x7F ? ' ' : character);
    }
    const unsigned manner = desk->policy.echo_guest ? 0 : answer ? COMMAND_QUIET : COMMAND_NO_ECHO;
    desk_command(desk, text_trim(line), &(struct origin){.guest = true}, manner, answer ? &lines : NULL,
                 &(struct error){0});
    free(line);
    if (answer) {
        *answer = (uint8_t *)lines;
        *answer_length = strlen(lines);
        for (size_t i = 0; i < *answer_length; i++)
            (*answer)[i] = codepage->to_guest[(*answer)[i]];
    }
    return true;
}

static void load_again(void *context)
{
    struct machine *machine = context;
    struct error error;
    pthread_mutex_lock(&machine->lock);
    if (!machine->closed) {
        struct load_request request = machine->load.request;
        request.clear = false; /* the guest has cleared storage if it wanted to */
        complex_pause(machine->complex);
        const struct machine_identity *identity = complex_identity(machine->complex);
        if (identity->load_subchannel) { /* the guest may have chosen another device */
            request.list = NULL;
            request.number = identity->load_device;
            request.subsystem = identity->load_subchannel >> 17 & 3;
        }
        complex_resume(machine->complex);
        if (!machine_load(machine, &request, &error))
            log_message("HPX8021E", "the guest's new IPL: %s", error.text);
    }
    pthread_mutex_unlock(&machine->lock);
}

static void reload(void *context)
{
    struct machine *machine = ((struct desk *)context)->machine;
    workers_submit(machine->services.workers, (struct callback){load_again, machine});
}

static void reset_io(void *context)
{
    struct machine *machine = ((struct desk *)context)->machine;
    channels_reset(machine->channels, machine->storage, machine->architecture);
}

static void power_off(void *context)
{
    log_message("HPX8023I", "the guest has turned the machine off");
    desk_quit(context);
}

struct complex_events desk_events(struct desk *desk)
{
    return (struct complex_events){
        .context = desk,
        .program_check = traces_program_check,
        .halted = halted,
        .before_instruction = traces_before_instruction,
        .unassigned = modules_run_instruction,
        .command = guest_command,
        .reload = reload,
        .reset_io = reset_io,
        .power_off = power_off,
    };
}
