/* Tapes and printers' forms. */
#include <stdlib.h>

#include "devices/settings.h"
#include "devices/tape/automount.h"
#include "devices/tape/drive.h"
#include "devices/unit/printer.h"
#include "node/operator/groups.h"

enum { SCSI_POLL_USUAL = 5, SCSI_POLL_MOST = 99, REPEATS_MOST = 9999, LABEL_SIZE = 80 };
enum setting { LEGACY_SENSE_ID, CREATE_TAPES };
enum motion { REW, ASF, FSF, BSF, FSR, BSR, WTM, DSE, DVOL1 };

static bool set_switch(struct call *call)
{
    struct device_settings *settings = call->machine->services.settings;
    _Atomic bool *setting = call->verb->variant == CREATE_TAPES ? &settings->create_tapes : &settings->legacy_sense_id;
    bool on = *setting;
    if (call->count && !call_switch(call, 0, &on))
        return false;
    *setting = on;
    return call_show(call, "%s", on ? "ON" : "OFF");
}

static bool set_reinit(struct call *call)
{
    struct device_settings *settings = call->machine->services.settings;
    int choice = settings->keep_mounted_tapes;
    if (call->count && !call_choice(call, 0, "ALLOW DISALLOW ENABLE DISABLE", &choice))
        return false;
    settings->keep_mounted_tapes = choice % 2;
    return call_show(call, "%s", choice % 2 ? "DISALLOW" : "ALLOW");
}

static bool set_scsi_poll(struct call *call)
{
    struct device_settings *settings = call->machine->services.settings;
    const int word = call->count ? choice_index(call->operands[0], "NO YES") : -1;
    uint64_t seconds = word < 0 ? settings->scsi_poll_seconds : (uint64_t)word * SCSI_POLL_USUAL;
    if (call->count && word < 0 && !call_decimal(call, 0, 0, SCSI_POLL_MOST, &seconds))
        return false;
    settings->scsi_poll_seconds = (uint32_t)seconds;
    return call_show(call, "%u", (unsigned)seconds);
}

static void show_folder(const char *folder, bool allowed)
{
    log_message("HPX4110I", "%c%s", allowed ? '+' : '-', folder);
}

static bool automount(struct call *call)
{
    enum { ADD, DELETE };
    struct automount *folders = call->machine->services.settings->automount;
    if (!call->count || (call->count == 1 && choice_index(call->operands[0], "LIST") == 0)) {
        if (!automount_is_on(folders))
            log_message("HPX4110I", "Guests cannot mount tapes");
        automount_each(folders, show_folder);
        return true;
    }
    int action = ADD;
    if (call->count == 2 && !call_choice(call, 0, "ADD DEL", &action))
        return false;
    const char *operand = call->operands[call->count - 1], *folder = operand + (*operand == '+' || *operand == '-');
    return action == DELETE ? automount_remove(folders, folder, call->error)
                            : automount_add(folders, folder, *operand != '-', call->error);
}

struct tape_order {
    enum motion motion;
    uint64_t count;
};

static bool show_volume_label(struct tape *tape, struct error *error)
{
    const uint64_t place = tape->block;
    struct span block = {0};
    char label[LABEL_SIZE + 1] = "";
    if (tape_locate(tape, 0) == TAPE_OK && tape_read(tape, &block) == TAPE_OK && block.length == LABEL_SIZE)
        codepage_read_field(codepage_default(), label, block.data, LABEL_SIZE);
    log_message("HPX4111I", "%s: %s", tape->path, strncmp(label, "VOL1", 4) == 0 ? label : "no volume label");
    return tape_succeeded(tape, tape_locate(tape, place), error);
}

static enum tape_result step(struct tape *tape, enum motion motion)
{
    if (motion == WTM)
        return tape_write_mark(tape);
    if (motion == FSR || motion == BSR)
        return (motion == FSR ? tape_read : tape_read_backward)(tape, NULL);
    return motion == DSE ? tape_erase(tape, true) : tape_space_file(tape, motion != BSF);
}

static bool move_tape(struct tape *tape, void *context, struct error *error)
{
    const struct tape_order *order = context;
    if (order->motion == DVOL1)
        return show_volume_label(tape, error);
    enum tape_result result = order->motion <= ASF ? tape_locate(tape, 0) : TAPE_OK;
    for (uint64_t done = order->motion == ASF; order->motion != REW && result == TAPE_OK && done < order->count; done++)
        result = step(tape, order->motion);
    log_message("HPX4111I", "%s: file %llu, block %llu", tape->path, (unsigned long long)tape->marks + 1,
                (unsigned long long)tape->block);
    return tape_succeeded(tape, result, error);
}

static bool control_tape(struct call *call)
{
    const struct attachment *attachment = call_device(call, 0);
    struct tape_order order = {.count = 1};
    int motion;
    if (!attachment || !call_choice(call, 1, "REW ASF FSF BSF FSR BSR WTM DSE DVOL1", &motion) ||
        (call->count > 2 && !call_decimal(call, 2, 1, REPEATS_MOST, &order.count)))
        return false;
    order.motion = motion;
    return tape_drive_handle(attachment->device, move_tape, &order, call->error);
}

static bool forms(struct call *call)
{
    const struct attachment *attachment = call_device(call, 0);
    char *text;
    if (!attachment ||
        !printer_change_forms(attachment->device, call->count - 1, call->operands + 1, &text, call->error))
        return false;
    log_message("HPX4040I", "%u:%04X %s", attachment->device->subsystem, attachment->device->number, text);
    free(text);
    return true;
}

static const struct verb verbs[] = {
    {"automount", automount, 0, 2, VERB_STATEMENT, "[ADD|DEL] [+|-]FOLDER | LIST",
     "Folders from which guests may (+) or may not (-) mount tapes", NULL, 0},
    {"autoinit", set_switch, 0, 1, VERB_STATEMENT, "[ON|OFF]", "Make a missing tape file when it is mounted",
     "Off unless it is set", CREATE_TAPES},
    {"mounted_tape_reinit", set_reinit, 0, 1, VERB_STATEMENT, "[ALLOW|DISALLOW]",
     "Whether devinit may replace a mounted tape", NULL, 0},
    {"scsimount auto_scsi_mount", set_scsi_poll, 0, 1, VERB_STATEMENT, "[NO|YES|SECONDS]",
     "How often an empty SCSI drive is checked for a tape", NULL, 0},
    {"legacysenseid", set_switch, 0, 1, VERB_STATEMENT, "[ON|OFF]",
     "Let the 2311, 2314, 3410, 3420 and 8809 answer Sense ID", NULL, LEGACY_SENSE_ID},
    {"mt", control_tape, 2, 3, 0, "DEVICE REW|ASF|FSF|BSF|FSR|BSR|WTM|DSE|DVOL1 [COUNT]",
     "Move, mark or erase a mounted tape, or show its label", NULL, 0},
    {"fcb cctape", forms, 1, OPERANDS_ANY, 0, "DEVICE [OPTION...]", "Show or change a printer's forms",
     "Also takes fcb=, cctape=, lpp=, lpi= and index=", 0},
};

const struct verb_group media_verbs = {"Tapes and forms", verbs, .count = COUNT_OF(verbs)};
