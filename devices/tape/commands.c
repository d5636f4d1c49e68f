/* A tape drive's channel commands. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/text.h"
#include "devices/common.h"
#include "devices/settings.h"
#include "devices/tape/automount.h"
#include "devices/tape/drive.h"

enum tape_code {
    WRITE = 0x01,
    READ = 0x02,
    REWIND = 0x07,
    READ_BACKWARD = 0x0C,
    REWIND_UNLOAD = 0x0F,
    READ_BUFFER = 0x12,
    ERASE_GAP = 0x17,
    TRACK_IN_ERROR = 0x1B,
    WRITE_TAPE_MARK = 0x1F,
    READ_BLOCK_ID = 0x22,
    READ_BUFFERED_LOG = 0x24,
    BACKSPACE_BLOCK = 0x27,
    BACKSPACE_FILE = 0x2F,
    SENSE_PATH_GROUP = 0x34,
    FORWARD_SPACE_BLOCK = 0x37,
    FORWARD_SPACE_FILE = 0x3F,
    SYNCHRONIZE = 0x43,
    SET_DIAGNOSE = 0x4B,
    LOCATE_BLOCK = 0x4F,
    SUSPEND_RECONNECTION = 0x5B,
    READ_CHARACTERISTICS = 0x64,
    LOOP_WRITE_TO_READ = 0x8B,
    SECURITY_ERASE = 0x97,
    LOAD_DISPLAY = 0x9F,
    SET_PATH_GROUP = 0xAF,
    ASSIGN = 0xB7,
    MEDIUM_SENSE = 0xC2,
    UNASSIGN = 0xC7,
    RELEASE = 0xD4,
    MODE_SET = 0xDB,
    CONTROL_ACCESS = 0xE3,
    RESERVE = 0xF4,
    READ_CONFIGURATION = 0xFA,
};

/* Any other code that ends with these bits chooses a density or a parity. */
enum { DENSITY_MASK = 0x07, SET_DENSITY = 0x03 };
enum { SHORT_ID_MASK = 0x3FFFFF, FIRST_SEGMENT = 0x01000000 };

static void build_sense(struct tape_drive *drive, enum tape_fault fault)
{
    const struct tape *tape = drive->tape;
    struct tape_condition condition = {0};
    if (tape && fault != TAPE_FAULT_UNLOADED)
        condition =
            (struct tape_condition){true, tape->block == 0, tape->near_end, tape->options.read_only, drive->writing};
    tape_build_sense(&drive->device, drive->model, fault, condition);
}

static void fail(struct tape_drive *drive, struct command *command, enum tape_fault fault)
{
    build_sense(drive, fault);
    drive->sense_pending = true;
    command->status |= UNIT_CHECK;
}

/* Turns a command down before it starts. */
static void refuse(struct tape_drive *drive, struct command *command, enum tape_fault fault)
{
    command->status = fault == TAPE_FAULT_NOT_READY && drive->device_end_when_not_ready ? UNIT_DEVICE_END : 0;
    fail(drive, command, fault);
}

static void report(struct tape_drive *drive, struct command *command, enum tape_result result)
{
    static const enum tape_fault faults[] = {
        [TAPE_LOAD_POINT] = TAPE_FAULT_LOAD_POINT, [TAPE_BLANK] = TAPE_FAULT_BLANK,
        [TAPE_PROTECTED] = TAPE_FAULT_PROTECTED,   [TAPE_FULL] = TAPE_FAULT_END_OF_TAPE,
        [TAPE_DAMAGED] = TAPE_FAULT_DATA,          [TAPE_FAILED] = TAPE_FAULT_EQUIPMENT,
    };
    if (result == TAPE_MARK || result == TAPE_NEAR_END)
        command->status |= UNIT_EXCEPTION;
    if (result >= TAPE_FULL)
        device_log(&drive->device, "HPX4102E", "%s", drive->tape->error.text);
    if (faults[result])
        fail(drive, command, faults[result]);
}

static void read_block(struct tape_drive *drive, struct command *command)
{
    struct span block;
    const enum tape_result result = (command->code == READ ? tape_read : tape_read_backward)(drive->tape, &block);
    if (result == TAPE_OK)
        command_give(command, block.data, block.length);
    report(drive, command, result);
}

static void write_block(struct tape_drive *drive, struct command *command)
{
    if (!drive->block)
        drive->block = alloc_bytes(TAPE_BLOCK_MOST);
    const struct span block = {drive->block, command_take_up_to(command, drive->block, TAPE_BLOCK_MOST)};
    if (block.length)
        report(drive, command, tape_write(drive->tape, block));
}

static enum tape_result motion(struct tape *tape, uint8_t code)
{
    switch (code) {
    case REWIND:
        return tape_locate(tape, 0);
    case BACKSPACE_BLOCK:
        return tape_read_backward(tape, NULL);
    case FORWARD_SPACE_BLOCK:
        return tape_read(tape, NULL);
    case BACKSPACE_FILE:
    case FORWARD_SPACE_FILE:
        return tape_space_file(tape, code == FORWARD_SPACE_FILE);
    case WRITE_TAPE_MARK:
        return tape_write_mark(tape);
    case SYNCHRONIZE:
        return tape_sync(tape);
    default:
        return tape_erase(tape, code == SECURITY_ERASE);
    }
}

static void move(struct tape_drive *drive, struct command *command)
{
    report(drive, command, motion(drive->tape, command->code));
}

static void unload(struct tape_drive *drive, struct command *command)
{
    tape_drive_unload(drive);
    if (drive->model->family == TAPE_REEL)
        command->status |= UNIT_CONTROL_UNIT_END;
    fail(drive, command, TAPE_FAULT_UNLOADED);
}

/* The channel's position and the tape's, which are the same because nothing is buffered. */
static void read_block_id(struct tape_drive *drive, struct command *command)
{
    const uint32_t block = (uint32_t)drive->tape->block;
    const uint32_t id = drive->model->family == TAPE_3590 ? block : FIRST_SEGMENT | (block & SHORT_ID_MASK);
    uint8_t ids[8];
    store_be32(ids, id);
    store_be32(ids + 4, id);
    command_give(command, ids, sizeof ids);
}

/* Takes a command's whole operand, or rejects the command. */
static bool take(struct tape_drive *drive, struct command *command, uint8_t *operand, size_t size)
{
    if (command_take(command, operand, size) == size)
        return true;
    fail(drive, command, TAPE_FAULT_BAD_COMMAND);
    return false;
}

static void locate_block(struct tape_drive *drive, struct command *command)
{
    uint8_t id[4];
    if (!take(drive, command, id, sizeof id))
        return;
    const enum tape_result result =
        tape_locate(drive->tape, load_be32(id) & (drive->model->family == TAPE_3590 ? UINT32_MAX : SHORT_ID_MASK));
    if (result == TAPE_BLANK)
        fail(drive, command, TAPE_FAULT_NOT_FOUND);
    else
        report(drive, command, result);
}

static void sense(struct tape_drive *drive, struct command *command)
{
    if (!drive->sense_pending)
        build_sense(drive, TAPE_FAULT_NONE);
    drive->sense_pending = false;
    command_sense(&drive->device, command);
}

/* No errors have been counted. */
static void read_buffered_log(struct tape_drive *drive, struct command *command)
{
    enum { LOG_SIZE = 32, FORMAT_AT = 7, FORMAT_LOG = 0x21 };
    uint8_t log[LOG_SIZE] = {[FORMAT_AT] = FORMAT_LOG};
    build_sense(drive, TAPE_FAULT_NONE);
    memcpy(log, drive->device.sense, FORMAT_AT);
    command_give(command, log, sizeof log);
}

static void sense_id(struct tape_drive *drive, struct command *command)
{
    const struct tape_model *model = drive->model;
    if (command->chained && command->previous_code == SET_DIAGNOSE && drive->name_asked) {
        uint8_t name[PATH_MAX];
        codepage_fill_field(drive->services.codepage, drive->tape ? drive->tape->path : "OFFLINE", name, sizeof name);
        command_give(command, name, sizeof name);
        command->any_length = true;
    } else if (model->before_sense_id && !drive->services.settings->legacy_sense_id) {
        refuse(drive, command, TAPE_FAULT_BAD_COMMAND);
    } else {
        command_sense_id(command, model->control_unit, model->control_unit_model, model->type, model->model);
    }
}

/* Under AUTOMOUNT its data names a tape to mount; or with one byte, it asks the Sense ID after it for the name. */
static void set_diagnose(struct tape_drive *drive, struct command *command)
{
    uint8_t field[PATH_MAX];
    const size_t length = command_take_up_to(command, field, sizeof field);
    const bool on = automount_is_on(drive->services.settings->automount) && !drive->mounts.common.no_automount;
    drive->name_asked = on && length == 1 && command->chains_on;
    if (!on && drive->model->family != TAPE_REEL)
        fail(drive, command, TAPE_FAULT_BAD_COMMAND);
    if (!on || drive->name_asked)
        return;
    char *name = codepage_decode(drive->services.codepage, (struct span){field, length}, ' ');
    struct error error;
    if (!tape_drive_mount_for_guest(drive, text_trim(name), &error)) {
        device_log(&drive->device, "HPX4104E", "refused the guest's mount: %s", error.text);
        fail(drive, command, TAPE_FAULT_BAD_COMMAND);
    }
    free(name);
}

static void identify(struct tape_drive *drive, struct command *command)
{
    enum { MEDIUM_SENSE_SIZE = 128 };
    uint8_t data[TAPE_CONFIGURATION_SIZE] = {0};
    size_t size = MEDIUM_SENSE_SIZE;
    if (command->code == READ_CHARACTERISTICS) {
        tape_characteristics(drive->model, data);
        size = TAPE_CHARACTERISTICS_SIZE;
    } else if (command->code == READ_CONFIGURATION) {
        tape_configuration(drive->model, drive->device.number, data);
        size = TAPE_CONFIGURATION_SIZE;
    } else {
        data[0] = drive->tape != NULL;
    }
    command_give(command, data, size);
}

/* Two messages of eight characters follow a byte that says which are shown. */
static void load_display(struct tape_drive *drive, struct command *command)
{
    enum { MESSAGE_SIZE = 8, FUNCTION_MASK = 0xE0, BOTH = 0xE0, ALTERNATE = 0x10, SECOND = 0x04 };
    uint8_t operand[1 + 2 * MESSAGE_SIZE];
    if (!take(drive, command, operand, sizeof operand))
        return;
    char messages[2][MESSAGE_SIZE + 1], shown[TAPE_DISPLAY_SIZE];
    for (size_t i = 0; i < 2; i++) {
        const uint8_t *field = operand + 1 + i * MESSAGE_SIZE;
        codepage_read_field(drive->services.codepage, messages[i], field, strnlen((const char *)field, MESSAGE_SIZE));
    }
    const bool both = ((operand[0] & ALTERNATE) || (operand[0] & FUNCTION_MASK) == BOTH) && *messages[1];
    snprintf(shown, sizeof shown, "%s%s%s", messages[!both && (operand[0] & SECOND)], both ? " / " : "",
             both ? messages[1] : "");
    if (*shown && strcmp(shown, drive->display) != 0)
        device_log(&drive->device, "HPX4105I", "the drive shows \"%s\"", shown);
    memcpy(drive->display, shown, strlen(shown) + 1);
}

static void sense_path_group(struct tape_drive *drive, struct command *command)
{
    enum { ASSIGNED_HERE = 0x30 };
    uint8_t group[PATH_GROUP_SIZE];
    memcpy(group, drive->path_group, sizeof group);
    group[0] |= drive->assigned ? ASSIGNED_HERE : 0;
    command_give(command, group, sizeof group);
}

static void set_path_group(struct tape_drive *drive, struct command *command)
{
    enum { MULTIPATH = 0x80, LEAVE_MASK = 0x60, UNGROUPED = 0x80, GROUPED = 0xC0, IS_MULTIPATH = 0x08 };
    uint8_t group[PATH_GROUP_SIZE];
    if (!take(drive, command, group, sizeof group))
        return;
    if (drive->path_group[0] && memcmp(group + 1, drive->path_group + 1, sizeof group - 1) != 0) {
        fail(drive, command, TAPE_FAULT_BAD_COMMAND);
        return;
    }
    group[0] = group[0] & LEAVE_MASK ? UNGROUPED : GROUPED | (group[0] & MULTIPATH ? IS_MULTIPATH : 0);
    memcpy(drive->path_group, group, sizeof group);
}

/* No other system can reach the drive, so an assignment always succeeds. */
static void assign(struct tape_drive *drive, struct command *command)
{
    uint8_t id[PATH_GROUP_SIZE - 1];
    if (take(drive, command, id, sizeof id))
        drive->assigned = command->code == ASSIGN;
}

/* For orders that change nothing that a guest can see. */
static void accept_operand(struct tape_drive *drive, struct command *command)
{
    uint8_t operand[PATH_GROUP_SIZE];
    if ((command->code & 1) && !command->immediate)
        take(drive, command, operand, command->code == CONTROL_ACCESS ? sizeof operand : 1);
}

enum tape_trait {
    IMMEDIATE = 1 << 0,
    NEEDS_TAPE = 1 << 1,
    USES_HOST = 1 << 2, /* so it may block */
    WRITES = 1 << 3,
    KEEPS_SENSE = 1 << 4,
    MOTION = NEEDS_TAPE | USES_HOST,
};

struct tape_command {
    void (*run)(struct tape_drive *drive, struct command *command);
    enum tape_family families;
    unsigned traits;
};

static const struct tape_command commands[256] = {
    [WRITE] = {write_block, TAPE_ANY, MOTION | WRITES},
    [READ] = {read_block, TAPE_ANY, MOTION},
    [READ_BACKWARD] = {read_block, TAPE_ANY, MOTION},
    [REWIND] = {move, TAPE_ANY, MOTION | IMMEDIATE},
    [REWIND_UNLOAD] = {unload, TAPE_ANY, MOTION | IMMEDIATE},
    [BACKSPACE_BLOCK] = {move, TAPE_ANY, MOTION | IMMEDIATE},
    [BACKSPACE_FILE] = {move, TAPE_ANY, MOTION | IMMEDIATE},
    [FORWARD_SPACE_BLOCK] = {move, TAPE_ANY, MOTION | IMMEDIATE},
    [FORWARD_SPACE_FILE] = {move, TAPE_ANY, MOTION | IMMEDIATE},
    [WRITE_TAPE_MARK] = {move, TAPE_ANY, MOTION | IMMEDIATE | WRITES},
    [ERASE_GAP] = {move, TAPE_ANY, MOTION | IMMEDIATE | WRITES},
    [SECURITY_ERASE] = {move, TAPE_ANY, MOTION | IMMEDIATE | WRITES},
    [SYNCHRONIZE] = {move, TAPE_CARTRIDGE, MOTION | IMMEDIATE},
    [LOCATE_BLOCK] = {locate_block, TAPE_CARTRIDGE, MOTION},
    [READ_BLOCK_ID] = {read_block_id, TAPE_CARTRIDGE, NEEDS_TAPE},
    [SET_DIAGNOSE] = {set_diagnose, TAPE_ANY, USES_HOST},
    [LOAD_DISPLAY] = {load_display, TAPE_CARTRIDGE, 0},

    [COMMAND_SENSE] = {sense, TAPE_ANY, KEEPS_SENSE},
    [RESERVE] = {sense, TAPE_REEL, KEEPS_SENSE},
    [RELEASE] = {sense, TAPE_REEL, KEEPS_SENSE},
    [COMMAND_SENSE_ID] = {sense_id, TAPE_ANY, 0},
    [READ_BUFFERED_LOG] = {read_buffered_log, TAPE_CARTRIDGE, 0},
    [READ_CHARACTERISTICS] = {identify, TAPE_CARTRIDGE, 0},
    [READ_CONFIGURATION] = {identify, TAPE_3490 | TAPE_3590, 0},
    [MEDIUM_SENSE] = {identify, TAPE_3590, 0},
    [SENSE_PATH_GROUP] = {sense_path_group, TAPE_CARTRIDGE, 0},
    [SET_PATH_GROUP] = {set_path_group, TAPE_CARTRIDGE, 0},
    [ASSIGN] = {assign, TAPE_CARTRIDGE, 0},
    [UNASSIGN] = {assign, TAPE_CARTRIDGE, 0},

    [COMMAND_NO_OPERATION] = {accept_operand, TAPE_ANY, NEEDS_TAPE | IMMEDIATE | KEEPS_SENSE},
    [READ_BUFFER] = {accept_operand, TAPE_CARTRIDGE, NEEDS_TAPE},
    [TRACK_IN_ERROR] = {accept_operand, TAPE_REEL | TAPE_STREAMER, 0},
    [LOOP_WRITE_TO_READ] = {accept_operand, TAPE_REEL, NEEDS_TAPE},
    [SUSPEND_RECONNECTION] = {accept_operand, TAPE_CARTRIDGE, IMMEDIATE},
    [MODE_SET] = {accept_operand, TAPE_CARTRIDGE, 0},
    [CONTROL_ACCESS] = {accept_operand, TAPE_CARTRIDGE, 0},
};

static const struct tape_command *find_command(uint8_t code)
{
    static const struct tape_command set_density = {accept_operand, TAPE_ANY, IMMEDIATE};
    return !commands[code].run && (code & DENSITY_MASK) == SET_DENSITY ? &set_density : &commands[code];
}

static void run_command(struct tape_drive *drive, struct command *command, const struct tape_command *entry)
{
    const bool out_of_order =
        command->code == SECURITY_ERASE && !(command->chained && command->previous_code == ERASE_GAP);
    drive->sense_pending &= (entry->traits & KEEPS_SENSE) != 0;
    command->status = UNIT_ENDED;
    command->immediate = entry->traits & IMMEDIATE;
    if (!(entry->families & drive->model->family) || out_of_order) {
        refuse(drive, command, TAPE_FAULT_BAD_COMMAND);
    } else if ((entry->traits & NEEDS_TAPE) && !drive->tape) {
        refuse(drive, command, TAPE_FAULT_NOT_READY);
    } else if ((entry->traits & WRITES) && drive->tape->options.read_only) {
        fail(drive, command, TAPE_FAULT_PROTECTED);
    } else {
        if (entry->traits & USES_HOST)
            drive->writing = entry->traits & WRITES;
        entry->run(drive, command);
    }
}

enum command_progress tape_drive_execute(struct device *device, struct command *command)
{
    struct tape_drive *drive = CONTAINER_OF(device, struct tape_drive, device);
    const struct tape_command *entry = find_command(command->code);
    if (!command_lock(command, &drive->lock))
        return COMMAND_NEEDS_THREAD;
    const bool would_block = (entry->traits & USES_HOST) && (drive->tape || !(entry->traits & NEEDS_TAPE));
    const bool runs = command->may_block || !would_block;
    if (runs)
        run_command(drive, command, entry);
    pthread_mutex_unlock(&drive->lock);
    return runs ? COMMAND_DONE : COMMAND_NEEDS_THREAD;
}
