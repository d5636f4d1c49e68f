/* Moves a command's data: counts, data chaining, skipping, indirect addressing and protection. */
#include "node/channel/program.h"

enum { SMALL_BLOCK = 2048, LARGE_BLOCK = 4096, MIDAW_SIZE = 16 };
enum midaw_flag { MIDAW_LAST = 0x80, MIDAW_SKIP = 0x40, MIDAW_TRAP = 0x20 };

static struct program *program_of(struct command *command)
{
    return CONTAINER_OF(command, struct program, command);
}

static bool goes_backward(const struct program *program)
{
    return code_is_backward(program->command.code);
}

/* How many bytes lie between an address and the end of its block, in the direction of the transfer. */
static uint32_t left_in_block(const struct program *program, uint64_t address, uint32_t block)
{
    return goes_backward(program) ? address % block + 1 : block - address % block;
}

static bool next_idaw(struct program *program)
{
    struct data_area *area = &program->area;
    const bool wide = program->request.wide_idaws;
    const uint32_t size = wide ? 8 : 4;
    const uint32_t block = wide && !program->request.small_idaw_blocks ? LARGE_BLOCK : SMALL_BLOCK;
    uint8_t word[8];
    if (!program_fetch(program, area->list, word, size))
        return false;
    area->list += size;
    area->address = wide ? load_be64(word) : load_be32(word);
    area->length = left_in_block(program, area->address, block);
    if ((!wide && area->address > INT32_MAX) || (area->begun && area->length != block))
        return program_fail(program, CHANNEL_PROGRAM_CHECK);
    return true;
}

/* A MIDAW is five zero bytes, flags, a count and a 64-bit address. Neither its list nor its data crosses a page. */
static bool next_midaw(struct program *program)
{
    struct data_area *area = &program->area;
    uint8_t word[MIDAW_SIZE];
    if (area->last || (area->begun && area->list % LARGE_BLOCK == 0))
        return program_fail(program, CHANNEL_PROGRAM_CHECK);
    if (!program_fetch(program, area->list, word, MIDAW_SIZE))
        return false;
    const uint8_t flags = word[5];
    area->list += MIDAW_SIZE;
    area->length = load_be16(word + 6);
    area->address = load_be64(word + 8);
    area->last = flags & MIDAW_LAST;
    area->skipped = (flags & MIDAW_SKIP) && code_is_input(program->command.code);
    const bool fits = area->skipped || area->length <= left_in_block(program, area->address, LARGE_BLOCK);
    if (load_be32(word) || word[4] || (flags & MIDAW_TRAP) || !area->length || area->length > program->residual ||
        !fits)
        return program_fail(program, CHANNEL_PROGRAM_CHECK);
    return true;
}

static bool next_area(struct program *program)
{
    struct data_area *area = &program->area;
    const struct ccw *ccw = &program->ccw;
    if (!area->begun) {
        area->list = ccw->address;
        area->skipped = (ccw->flags & CCW_SKIP) && code_is_input(program->command.code);
    }
    bool found = true;
    if (ccw->flags & CCW_MODIFIED_INDIRECT) {
        found = next_midaw(program);
    } else if ((ccw->flags & CCW_INDIRECT) && !area->skipped) {
        found = next_idaw(program);
    } else {
        area->address = ccw->address;
        area->length = ccw->count;
    }
    area->begun = true;
    return found;
}

static bool may_access(struct program *program, uint64_t address, bool store)
{
    const struct program_request *request = &program->request;
    const bool barred = address < request->address_limit ? request->data_above_limit : request->data_below_limit;
    if (barred || address >= program->storage->size)
        return program_fail(program, CHANNEL_PROGRAM_CHECK);
    return key_allows(*storage_key(program->storage, address), request->key, store) ||
           program_fail(program, CHANNEL_PROTECTION_CHECK);
}

static bool has_more(struct command *command)
{
    const struct program *program = program_of(command);
    return program->residual && !program->channel_status && program->stop != STOP_ABANDON;
}

/* Finds the next run of at most `most` bytes that one key covers, and returns its length, or 0 if there is none. */
static uint32_t next_run(struct program *program, size_t most, bool store)
{
    const struct data_area *area = &program->area;
    if (!has_more(&program->command) || (!area->length && !next_area(program)))
        return 0;
    const size_t length = min_size(most, min_size(area->length, program->residual));
    if (area->skipped)
        return (uint32_t)length;
    if (!may_access(program, area->address, store))
        return 0;
    return (uint32_t)min_size(length, left_in_block(program, area->address, FRAME_SIZE));
}

static void pass_run(struct program *program, const uint8_t *bytes, uint32_t length)
{
    if (program->moved < TRACE_BYTES && program->traced)
        memcpy(program->sample + program->moved, bytes, min_size(length, TRACE_BYTES - program->moved));
    program->moved += length;
    program->area.address += goes_backward(program) ? -(uint64_t)length : length;
    program->area.length -= length;
    program->residual -= length;
    /* The next CCW takes over at once, even if the device turns out to have no more. */
    if (!program->residual && (program->ccw.flags & CCW_CHAIN_DATA))
        program_chain_data(program);
}

static size_t take(struct command *command, uint8_t *into, size_t length)
{
    struct program *program = program_of(command);
    size_t done = 0;
    if (code_is_input(command->code))
        return 0;
    for (uint32_t run; done < length && (run = next_run(program, length - done, false)); done += run) {
        storage_read(program->storage, program->area.address, into + done, run);
        pass_run(program, into + done, run);
    }
    return done;
}

static size_t give(struct command *command, const uint8_t *from, size_t length)
{
    struct program *program = program_of(command);
    const bool backward = goes_backward(program);
    size_t done = 0;
    for (uint32_t run; done < length && (run = next_run(program, length - done, true)); done += run) {
        const uint8_t *bytes = backward ? from + length - done - run : from + done;
        if (!program->area.skipped)
            storage_write(program->storage, program->area.address - (backward ? run - 1 : 0), bytes, run);
        pass_run(program, bytes, run);
    }
    return done;
}

const struct transfer_ops program_transfer = {
    .take = take, .give = give, .has_more = has_more, .forecast = program_forecast};
