/* Disks as numbered blocks of one size: on CKD, records without keys, as many to a track as fit.
 * Each block is moved by a channel program of our own, in a little storage that the guest cannot see. */
#include "dasd/dataset/capacity.h"
#include "node/cpu/instructions/control/hypervisor/hypervisor.h"

enum { BLOCK_WRITE = 1, BLOCK_READ = 2, BLOCK_MOST = 4096, KEY_SPAN = 2048 };
enum { PARAMETERS_AT = 0x100, BUFFER_AT = 0x1000, SCRATCH_SIZE = BUFFER_AT + BLOCK_MOST };

struct mover {
    struct cpu *cpu;
    uint16_t device;
    uint8_t key;
    uint32_t size;
    struct device_facts facts;
    struct loan loan; /* the latest */
};

enum block_outcome {
    BLOCK_DONE = 0,
    BLOCK_NO_SUCH = 1,
    BLOCK_ADDRESSING = 2,
    BLOCK_READ_ONLY = 3,
    BLOCK_OTHER_SIZE = 4,
    BLOCK_FAILED = 5,
    BLOCK_BAD_REQUEST = 6,
    BLOCK_PROTECTION = 7,
    BLOCK_NOT_ZEROS = 11,
    BLOCK_CPU_RESET,
};

static bool is_block_size(uint32_t size)
{
    return size >= FBA_BLOCK_SIZE && size <= BLOCK_MOST && !(size & (size - 1));
}

static uint32_t blocks_on_track(const struct volume_identity *volume, uint32_t size)
{
    const struct capacity capacity = capacity_of(volume);
    return capacity_records(&capacity, 0, (uint16_t)size);
}

static uint32_t count_blocks(const struct volume_identity *volume, uint32_t size)
{
    if (volume->kind == VOLUME_FBA)
        return volume->blocks / (size / FBA_BLOCK_SIZE);
    return load_be16(volume->characteristics + 12) * volume->heads * blocks_on_track(volume, size);
}

static enum block_outcome check_storage(const struct mover *mover, uint64_t address, uint32_t length, bool store)
{
    const struct storage *storage = mover->cpu->storage;
    if (!storage_holds(storage, address, length))
        return BLOCK_ADDRESSING;
    for (uint64_t at = address - address % KEY_SPAN; at < address + length; at += KEY_SPAN)
        if (!key_allows(*storage_key(storage, at), mover->key, store))
            return BLOCK_PROTECTION;
    return BLOCK_DONE;
}

static uint8_t *add_ccw(uint8_t *at, uint8_t code, uint32_t address, uint32_t count, bool chains)
{
    store_be32(at, (uint32_t)code << 24 | address);
    store_be32(at + 4, (chains ? 0x40000000 : 0) | count);
    return at + CCW_SIZE;
}

static void build_program(const struct mover *mover, uint32_t block, bool writes, uint8_t *bytes)
{
    const struct volume_identity *volume = &mover->facts.volume;
    uint8_t *ccw = bytes, *parameters = bytes + PARAMETERS_AT;
    if (volume->kind == VOLUME_FBA) {
        store_be32(parameters + 12, volume->blocks - 1);
        parameters[16] = writes ? 0x01 : 0x06;
        parameters[19] = (uint8_t)(mover->size / FBA_BLOCK_SIZE);
        store_be32(parameters + 20, block * parameters[19]);
        ccw = add_ccw(ccw, 0x63, PARAMETERS_AT, 16, true);     /* Define Extent */
        ccw = add_ccw(ccw, 0x43, PARAMETERS_AT + 16, 8, true); /* Locate */
        add_ccw(ccw, writes ? 0x41 : 0x42, BUFFER_AT, mover->size, false);
        return;
    }
    const uint32_t per_track = blocks_on_track(volume, mover->size), track = block / per_track;
    store_be16(parameters + 2, (uint16_t)(track / volume->heads));
    store_be16(parameters + 4, (uint16_t)(track % volume->heads));
    parameters[6] = (uint8_t)(block % per_track + 1);
    ccw = add_ccw(ccw, 0x07, PARAMETERS_AT, 6, true);     /* Seek */
    ccw = add_ccw(ccw, 0x31, PARAMETERS_AT + 2, 5, true); /* Search ID Equal */
    ccw = add_ccw(ccw, 0x08, CCW_SIZE, 1, false);
    add_ccw(ccw, writes ? 0x05 : 0x06, BUFFER_AT, mover->size, false);
}

static enum block_outcome run_program(struct mover *mover, struct storage *scratch, uint32_t block, bool writes)
{
    build_program(mover, block, writes, scratch->bytes);
    mover->loan = loan_start(mover->cpu->channels, mover->device, scratch, &(struct program_request){0});
    if (!await_loan(mover->cpu, &mover->loan))
        return BLOCK_CPU_RESET;
    const struct subchannel_status *status = &mover->loan.status;
    if (mover->loan.state != LOAN_ENDED || status->unit & UNIT_CHECK)
        return BLOCK_FAILED;
    /* A record of the right length is neither cut short nor padded. */
    return status->unit != UNIT_ENDED || status->channel ? BLOCK_OTHER_SIZE : BLOCK_DONE;
}

/* `block` counts from 0, and `address` is absolute. */
static enum block_outcome move_block(struct mover *mover, uint8_t request, uint64_t block, uint64_t address)
{
    const struct volume_identity *volume = &mover->facts.volume;
    const bool writes = request == BLOCK_WRITE;
    if (block >= count_blocks(volume, mover->size))
        return BLOCK_NO_SUCH;
    if (!writes && request != BLOCK_READ)
        return BLOCK_BAD_REQUEST;
    enum block_outcome outcome = check_storage(mover, address, mover->size, !writes);
    if (outcome != BLOCK_DONE)
        return outcome;
    if (writes && volume->read_only && !volume->fakes_writes)
        return BLOCK_READ_ONLY;
    struct error error;
    struct storage *scratch = storage_create(SCRATCH_SIZE, &error);
    if (!scratch)
        return BLOCK_FAILED;
    /* A classic Write Data would overwrite a record of any length, so its length is tried first. */
    if (!writes || volume->kind == VOLUME_CKD)
        outcome = run_program(mover, scratch, (uint32_t)block, false);
    if (outcome == BLOCK_DONE && writes) {
        storage_read(mover->cpu->storage, address, scratch->bytes + BUFFER_AT, mover->size);
        outcome = run_program(mover, scratch, (uint32_t)block, true);
    } else if (outcome == BLOCK_DONE) {
        storage_write(mover->cpu->storage, address, scratch->bytes + BUFFER_AT, mover->size);
    }
    storage_destroy(scratch);
    return outcome;
}

/* Code 0A4. The block's own words: the block size, the address and length of a list of block numbers and buffers,
 * and room for how many were moved. */
void move_standard_blocks(struct cpu *cpu, uint32_t x, uint32_t y)
{
    enum { NOT_ATTACHED = 1, NOT_A_DISK, READ_ONLY, BAD_NUMBER = 7, BAD_SIZE, BAD_LIST = 10, BAD_COUNT, BAD_BUFFER };
    enum { ENTRY_SIZE = 8, ENTRIES_MOST = 500 };
    (void)y;
    const uint64_t address = gr_address(cpu, x);
    uint8_t block[IO_BLOCK_SIZE], entry[ENTRY_SIZE];
    fetch_io_block(cpu, address, block);
    struct mover mover = {.cpu = cpu, .device = load_be16(block), .key = block[2] >> 4, .size = load_be32(block + 4)};
    const uint32_t list = load_be32(block + 8), count = load_be32(block + 12);
    require(cpu, (block[3] == BLOCK_WRITE || block[3] == BLOCK_READ) && list % ENTRY_SIZE == 0, OPERAND);
    const bool attached = channels_inspect(cpu->channels, mover.device, &mover.facts);
    const uint32_t refusal = !attached                                                ? NOT_ATTACHED
                             : !mover.facts.has_volume                                ? NOT_A_DISK
                             : !is_block_size(mover.size)                             ? BAD_SIZE
                             : count == 0 || count > ENTRIES_MOST                     ? BAD_COUNT
                             : check_storage(&mover, list, count * ENTRY_SIZE, false) ? BAD_LIST
                                                                                      : 0;
    if (refusal) {
        set_result(cpu, refusal < BAD_NUMBER ? 1 : 2, 15, refusal);
        return;
    }
    enum block_outcome outcome = BLOCK_DONE;
    for (uint32_t done = 0; done < count && outcome == BLOCK_DONE; done++) {
        storage_read(cpu->storage, list + done * ENTRY_SIZE, entry, sizeof entry);
        outcome = move_block(&mover, block[3], load_be32(entry), load_be32(entry + 4));
        store_be32(block + 16, done + (outcome == BLOCK_DONE));
    }
    if (outcome == BLOCK_PROTECTION)
        mover.loan =
            (struct loan){.state = LOAN_ENDED, .status = {.unit = UNIT_ENDED, .channel = CHANNEL_PROTECTION_CHECK}};
    if (outcome == BLOCK_NO_SUCH || outcome == BLOCK_ADDRESSING || outcome == BLOCK_READ_ONLY) {
        store_bytes(cpu, address, block, IO_BLOCK_ENDING, real_storage(cpu));
        set_result(cpu, outcome == BLOCK_READ_ONLY ? 1 : 2, 15,
                   outcome == BLOCK_READ_ONLY ? READ_ONLY
                   : outcome == BLOCK_NO_SUCH ? BAD_NUMBER
                                              : BAD_BUFFER);
    } else if (outcome != BLOCK_CPU_RESET) {
        set_gr32(cpu, 15, 0);
        conclude_io_block(cpu, address, block, &mover.loan);
    }
}

/* Code 250. Its parameter list starts with the device (2) and a flag for the 64-bit forms, and goes on at 24. */
enum { LIST_SIZE = 64, WIDE = 0x80 };

enum block_io_code {
    IO_DONE = 0,
    IO_READ_ONLY = 4,
    IO_PARTLY_DONE = 12,
    IO_NO_DEVICE = 16,
    IO_NOT_A_DISK = 20,
    IO_BAD_SIZE = 24,
    IO_WRONG_STATE = 28,
    IO_BAD_COUNT = 36,
    IO_ALL_FAILED = 40,
    IO_CPU_RESET,
};

static uint64_t load_signed(const uint8_t *field, bool wide)
{
    return wide ? load_be64(field) : (uint64_t)(int32_t)load_be32(field);
}

/* Takes the block size and the number of blocks to pass over; gives the first and last that are then valid. */
static enum block_io_code open_blocks(struct mover *mover, uint8_t *list, bool wide)
{
    const struct block_view view = {load_be32(list + 24), load_signed(list + (wide ? 32 : 28), wide)};
    const struct volume_identity *volume = &mover->facts.volume;
    if (!mover->facts.has_volume)
        return IO_NOT_A_DISK;
    if (!is_block_size(view.size) || !count_blocks(volume, view.size))
        return IO_BAD_SIZE;
    if (mover->facts.blocks.size)
        return IO_WRONG_STATE;
    const uint64_t first = 1 - view.offset, last = count_blocks(volume, view.size) - view.offset;
    if (wide) {
        store_be64(list + 40, first);
        store_be64(list + 48, last);
    } else {
        store_be32(list + 32, (uint32_t)first);
        store_be32(list + 36, (uint32_t)last);
    }
    channels_set_block_view(mover->cpu->channels, mover->device, view);
    return volume->read_only && !volume->fakes_writes ? IO_READ_ONLY : IO_DONE;
}

/* An entry has its request, room for its outcome, zeros (2), and the block's number and buffer. A guest that offers to
 * go on meanwhile must also accept that the work is done at once, and so it always is. */
static enum block_io_code transfer_blocks(struct mover *mover, const uint8_t *list, bool wide)
{
    enum { ENTRIES_MOST = 256, KNOWN_FLAGS = 0x03, ADDRESS_BITS = 0x7FFFFFFF };
    struct cpu *cpu = mover->cpu;
    const uint32_t count = load_be32(list + 28), size = wide ? 24 : 16;
    uint64_t at = wide ? load_be64(list + 48) : load_be32(list + 36) & ADDRESS_BITS;
    require(cpu, !(list[24] & 0x0F) && !(list[25] & ~KNOWN_FLAGS) && !load_be16(list + 26), SPECIFICATION);
    mover->key = list[24] >> 4;
    mover->size = mover->facts.blocks.size;
    if (!is_block_size(mover->size) || !mover->facts.has_volume)
        return IO_WRONG_STATE;
    if (count == 0 || count > ENTRIES_MOST)
        return IO_BAD_COUNT;
    const enum block_outcome access = check_storage(mover, at, count * size, true);
    require(cpu, access == BLOCK_DONE, access == BLOCK_ADDRESSING ? ADDRESSING : PROTECTION);

    uint32_t moved = 0;
    for (uint32_t i = 0; i < count; i++, at += size) {
        uint8_t entry[24];
        storage_read(cpu->storage, at, entry, size);
        const uint64_t block = load_signed(entry + (wide ? 8 : 4), wide) + mover->facts.blocks.offset - 1;
        const uint64_t buffer = wide ? load_be64(entry + 16) : load_be32(entry + 12) & ADDRESS_BITS;
        const uint8_t outcome = load_be16(entry + 2) ? BLOCK_NOT_ZEROS : move_block(mover, entry[0], block, buffer);
        if (outcome == BLOCK_CPU_RESET)
            return IO_CPU_RESET;
        storage_write(cpu->storage, at + 1, &outcome, 1);
        moved += outcome == BLOCK_DONE;
    }
    return moved == count ? IO_DONE : moved ? IO_PARTLY_DONE : IO_ALL_FAILED;
}

void do_block_io(struct cpu *cpu, uint32_t x, uint32_t y)
{
    enum { OPEN, TRANSFER, CLOSE };
    const uint64_t address = aligned(cpu, gr_address(cpu, x), 8);
    const uint32_t function = gr32(cpu, y);
    uint8_t list[LIST_SIZE];
    check_store(cpu, address, LIST_SIZE, real_storage(cpu));
    fetch_bytes(cpu, address, list, LIST_SIZE, real_storage(cpu));
    const bool wide = list[2] == WIDE && cpu->architecture == ARCH_Z;
    require(cpu, function <= CLOSE && (wide || !list[2]) && all_zeros(list + 3, 21), SPECIFICATION);

    struct mover mover = {.cpu = cpu, .device = load_be16(list)};
    enum block_io_code code;
    if (!channels_inspect(cpu->channels, mover.device, &mover.facts)) {
        code = IO_NO_DEVICE;
    } else if (function == OPEN) {
        code = open_blocks(&mover, list, wide);
        store_bytes(cpu, address, list, LIST_SIZE, real_storage(cpu));
    } else if (function == TRANSFER) {
        code = transfer_blocks(&mover, list, wide);
    } else {
        code = mover.facts.blocks.size ? IO_DONE : IO_WRONG_STATE;
        channels_set_block_view(cpu->channels, mover.device, (struct block_view){0});
    }
    if (code != IO_CPU_RESET)
        set_result(cpu, code < IO_PARTLY_DONE ? 0 : code == IO_PARTLY_DONE ? 1 : 2, register_after(x), code);
}
