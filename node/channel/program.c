#include "node/channel/program.h"

#include <stdio.h>
#include <time.h>

#include "base/log.h"

enum {
    COMMAND_IPL_READ = 0x02,
    IPL_RECORD_SIZE = 24,
    BYTES_PER_ALLOWANCE = 1024,
    /* A program this long is a loop that polls: it goes on, but must not take a whole host core. */
    COMMANDS_BEFORE_PACING = 1 << 17,
    COMMANDS_PER_PAUSE = 64,
    PAUSE_NANOSECONDS = 200000,
};

static void trace(const struct program *program, const char *outcome)
{
    const struct ccw *ccw = &program->ccw;
    char data[2 * TRACE_BYTES + 1] = "";
    for (size_t i = 0; i < min_size(program->moved, TRACE_BYTES); i++)
        snprintf(data + 2 * i, 3, "%02X", program->sample[i]);
    log_trace("HPX6001I", "%u:%04X ccw at %08X: %02X flags %02X count %04X address %08X: %s%s%s",
              program->device->subsystem, program->device->number, program->next_ccw - CCW_SIZE, ccw->code, ccw->flags,
              ccw->count, ccw->address, outcome, *data ? ", data " : "", data);
}

static void trace_status(const struct program *program)
{
    const uint8_t *sense = program->device->sense;
    char text[80];
    const int length = snprintf(text, sizeof text, "status %02X%02X, residual %04X", program->unit_status,
                                program->channel_status, program->residual);
    if (program->unit_status & UNIT_CHECK)
        snprintf(text + length, sizeof text - length, ", sense %08X%08X", load_be32(sense), load_be32(sense + 4));
    trace(program, text);
}

bool program_fail(struct program *program, enum channel_status status)
{
    program->channel_status |= status;
    return false;
}

bool program_fetch(struct program *program, uint32_t address, uint8_t *into, uint32_t length)
{
    if (address % length || address > INT32_MAX || !storage_holds(program->storage, address, length))
        return program_fail(program, CHANNEL_PROGRAM_CHECK);
    if (!key_allows(*storage_key(program->storage, address), program->request.key, false))
        return program_fail(program, CHANNEL_PROTECTION_CHECK);
    storage_read(program->storage, address, into, length);
    return true;
}

static bool read_ccw(struct program *program)
{
    uint8_t bytes[CCW_SIZE];
    const uint32_t address = program->next_ccw;
    program->next_ccw += CCW_SIZE;
    if (!program_fetch(program, address, bytes, CCW_SIZE))
        return false;
    program->ccw = ccw_decode(bytes, program->request.format1);
    return true;
}

static bool follow_transfer(struct program *program)
{
    const struct ccw *ccw = &program->ccw;
    if (program->traced)
        trace(program, "transfer in channel");
    const bool reserved_bits = program->request.format1 && (ccw->code != 0x08 || ccw->flags || ccw->count);
    if (reserved_bits || ccw->address % CCW_SIZE || !storage_holds(program->storage, ccw->address, CCW_SIZE))
        return program_fail(program, CHANNEL_PROGRAM_CHECK);
    program->next_ccw = ccw->address;
    return read_ccw(program) && (!code_is_transfer(ccw->code) || program_fail(program, CHANNEL_PROGRAM_CHECK));
}

static bool read_past_transfer(struct program *program)
{
    return read_ccw(program) && (!code_is_transfer(program->ccw.code) || follow_transfer(program));
}

static bool ccw_is_valid(const struct program *program, bool data_chained)
{
    const struct ccw *ccw = &program->ccw;
    if (!data_chained && code_is_invalid(ccw->code))
        return false;
    const bool may_be_empty =
        program->request.format1 || (program->request.empty_controls && code_is_control(ccw->code));
    if (ccw->count == 0 && (!may_be_empty || data_chained || (ccw->flags & CCW_CHAIN_DATA)))
        return false;
    if ((ccw->flags & CCW_MODIFIED_INDIRECT) &&
        (!program->request.may_use_midaws || (ccw->flags & (CCW_SKIP | CCW_INDIRECT))))
        return false;
    return ccw->address <= INT32_MAX && !(ccw->flags & CCW_SUSPEND);
}

static bool adopt_ccw(struct program *program, bool data_chained)
{
    if (!ccw_is_valid(program, data_chained))
        return program_fail(program, CHANNEL_PROGRAM_CHECK);
    const uint8_t flags = program->ccw.flags;
    program->residual = program->ccw.count;
    program->area = (struct data_area){0};
    program->command.data_chained = flags & CCW_CHAIN_DATA;
    program->command.chains_on = flags & CCW_CHAIN_COMMAND;
    if (flags & CCW_INTERRUPT)
        callback_run(program->flagged);
    return true;
}

void program_chain_data(struct program *program)
{
    if (program->traced)
        trace(program, "data chained");
    if (read_past_transfer(program))
        adopt_ccw(program, true);
}

/* Makes the CCW that has been read the device's next command. */
static void offer_command(struct program *program, bool chained)
{
    const struct ccw *ccw = &program->ccw;
    program->phase = PHASE_FINISH;
    program->command_address = program->next_ccw - CCW_SIZE;
    program->unit_status = 0;
    program->moved = 0;
    if ((ccw->flags & CCW_SUSPEND) && program->request.may_suspend) {
        program->suspending = true;
        program->residual = ccw->count;
        return;
    }
    program->command = (struct command){.transfer = &program_transfer,
                                        .code = ccw->code,
                                        .previous_code = chained ? program->command.code : 0,
                                        .chained = chained,
                                        .count = ccw->count};
    if (adopt_ccw(program, false))
        program->phase = PHASE_COMMAND;
}

static void next_command(struct program *program, bool chained)
{
    program->moved = 0;
    if (read_past_transfer(program)) {
        offer_command(program, chained);
    } else {
        program->unit_status = 0;
        program->phase = PHASE_FINISH;
    }
    if (program->traced && program->phase == PHASE_FINISH)
        program->suspending ? trace(program, "suspended") : trace_status(program);
}

static void first_command(struct program *program)
{
    if (program->request.malformed) {
        program->next_ccw += CCW_SIZE;
        program->phase = PHASE_FINISH;
        program_fail(program, CHANNEL_PROGRAM_CHECK);
    } else if (program->request.ipl) {
        program->request.ipl = false;
        program->ccw = (struct ccw){COMMAND_IPL_READ, CCW_CHAIN_COMMAND | CCW_SUPPRESS_LENGTH, IPL_RECORD_SIZE, 0};
        program->next_ccw = CCW_SIZE;
        offer_command(program, false);
    } else {
        next_command(program, false);
    }
}

/* A real device would have given this status before any transfer began. */
static bool was_refused(const struct program *program)
{
    const uint8_t status = program->command.status;
    if (!(status & UNIT_CHANNEL_END))
        return true;
    return (status & UNIT_CHECK) && !program->moved &&
           (program->device->sense[0] & (SENSE_COMMAND_REJECT | SENSE_INTERVENTION_REQUIRED));
}

static bool length_is_incorrect(const struct program *program)
{
    const struct command *command = &program->command;
    if (program->channel_status || command->any_length || !(program->residual || command->wanted_more))
        return false;
    if (command->immediate && (!program->request.format1 || program->request.immediate_any_length))
        return false;
    return (program->ccw.flags & (CCW_CHAIN_DATA | CCW_SUPPRESS_LENGTH)) != CCW_SUPPRESS_LENGTH &&
           !was_refused(program);
}

static void chain_or_end(struct program *program)
{
    const uint8_t status = program->unit_status & ~UNIT_STATUS_MODIFIER;
    const bool chains = (program->ccw.flags & (CCW_CHAIN_DATA | CCW_CHAIN_COMMAND)) == CCW_CHAIN_COMMAND &&
                        !program->channel_status && program->stop == STOP_NONE;
    if (chains && status == UNIT_CHANNEL_END) {
        program->phase = PHASE_DEVICE_END;
    } else if (chains && status == UNIT_ENDED) {
        if (program->unit_status & UNIT_STATUS_MODIFIER)
            program->next_ccw += CCW_SIZE;
        next_command(program, true);
    } else {
        program->phase = PHASE_FINISH;
    }
}

static void end_command(struct program *program)
{
    program->unit_status = program->command.status;
    program->accepted |= program->unit_status & UNIT_CHANNEL_END;
    if (length_is_incorrect(program))
        program->channel_status |= CHANNEL_INCORRECT_LENGTH;
    if (program->traced)
        trace_status(program);
    chain_or_end(program);
}

static void halt_device(struct program *program)
{
    if (program->device_waits && program->device->ops->halt)
        program->device->ops->halt(program->device);
    program->device_waits = false;
}

static void stop_command(struct program *program)
{
    halt_device(program);
    program->unit_status = program->commands ? UNIT_ENDED : 0;
    program->phase = PHASE_FINISH;
    if (program->traced)
        trace(program, "halted");
}

static enum command_progress run_command(struct program *program, bool may_block)
{
    struct command *command = &program->command;
    command->may_block = may_block;
    command->repeated = program->device_waits;
    program->commands += !command->repeated;
    const enum command_progress progress = program->device->ops->execute(program->device, command);
    program->device_waits = progress != COMMAND_DONE;
    if (program->device_waits)
        program->accepted = true;
    else
        end_command(program);
    return progress;
}

static enum command_progress await_device_end(struct program *program)
{
    if (!program->late_status)
        return COMMAND_WAITING;
    program->unit_status |= program->late_status;
    program->late_status = 0;
    chain_or_end(program);
    return COMMAND_DONE;
}

static enum command_progress finish(struct program *program, bool may_block)
{
    struct device *device = program->device;
    struct command *command = &program->command;
    if (!program->commands || !device->ops->finish)
        return COMMAND_DONE;
    if (program->finish_waits && program->stop == STOP_ABANDON) {
        halt_device(program);
        return COMMAND_DONE;
    }
    if (!program->device_waits)
        command->status = program->unit_status;
    command->may_block = may_block;
    command->repeated = program->device_waits;
    const enum command_progress progress = device->ops->finish(device, command);
    program->device_waits = progress != COMMAND_DONE;
    program->finish_waits = progress == COMMAND_WAITING;
    if (progress == COMMAND_DONE)
        program->unit_status = command->status;
    return progress == COMMAND_WAITING && program->stop == STOP_ABANDON ? finish(program, may_block) : progress;
}

static enum program_outcome unfinished(enum command_progress progress)
{
    return progress == COMMAND_WAITING ? PROGRAM_WAITING : PROGRAM_NEEDS_THREAD;
}

static void pace(const struct program *program)
{
    if (program->commands > COMMANDS_BEFORE_PACING && program->commands % COMMANDS_PER_PAUSE == 0)
        nanosleep(&(struct timespec){.tv_nsec = PAUSE_NANOSECONDS}, NULL);
}

enum program_outcome program_run(struct program *program, bool may_block, int32_t *allowance)
{
    if (program->phase == PHASE_FIRST_CCW)
        first_command(program);
    while (program->phase != PHASE_FINISH) {
        if (program->stop != STOP_NONE) {
            stop_command(program);
            break;
        }
        if (may_block)
            pace(program);
        else if (*allowance <= 0)
            return PROGRAM_NEEDS_THREAD;
        else
            *allowance -= 1 + (int32_t)(program->command.count / BYTES_PER_ALLOWANCE);
        const enum command_progress progress =
            program->phase == PHASE_COMMAND ? run_command(program, may_block) : await_device_end(program);
        if (progress != COMMAND_DONE)
            return unfinished(progress);
    }
    const enum command_progress progress = finish(program, may_block);
    if (progress != COMMAND_DONE)
        return unfinished(progress);
    const bool suspends = program->suspending && !program->unit_status && program->stop == STOP_NONE;
    return suspends ? PROGRAM_SUSPENDED : PROGRAM_ENDED;
}

static void rewind_to(struct program *program, uint32_t address)
{
    program->phase = PHASE_FIRST_CCW;
    program->next_ccw = address;
    program->residual = 0;
    program->unit_status = program->channel_status = 0;
    program->commands = 0;
    program->late_status = 0;
    program->device_waits = program->finish_waits = program->accepted = program->suspending = false;
}

void program_begin(struct program *program, const struct program_request *request)
{
    program->request = *request;
    program->stop = STOP_NONE;
    rewind_to(program, request->address);
}

void program_resume(struct program *program)
{
    rewind_to(program, program->command_address);
}
