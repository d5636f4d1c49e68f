/* Fixed-block disks. Define Extent maps a data set onto the volume, Locate names blocks of it, and the next command
 * moves them. */
#include "devices/disk/drive.h"

enum fba_code { FBA_WRITE = 0x41, FBA_READ = 0x42, FBA_LOCATE = 0x43 };

enum fba_operation {
    OPERATION_WRITE = 0x01,
    OPERATION_READ_REPLICATED = 0x02,
    OPERATION_FORMAT_DEFECTIVE = 0x04,
    OPERATION_WRITE_AND_CHECK = 0x05,
    OPERATION_READ = 0x06,
};

enum fba_mask {
    MASK_WRITES = 0xC0,
    MASK_NO_FORMATTING = 0x00,
    MASK_NO_WRITES = 0x40,
    MASK_RESERVED = 0x20,
    MASK_FURTHER_EXTENT = 0x02,
};

enum { FBA_SENSE_SIZE = 24 };

struct fba {
    struct drive drive;
    struct {
        bool defined;
        uint8_t mask;
        uint32_t origin, first, last; /* block `first` of the data set is block `origin` of the volume */
    } extent;
    enum fba_operation operation;
    uint32_t block, blocks; /* still to move */
    bool staged;            /* the next of them are in the buffer, from the guest */
};

static void set_sense(struct drive *drive, uint8_t first, uint8_t second)
{
    memset(drive->device.sense, 0, sizeof drive->device.sense);
    drive->device.sense[0] = first;
    drive->device.sense[1] = second;
}

static enum command_progress reject(struct fba *fba, struct command *command)
{
    return command_fail(&fba->drive.device, command, SENSE_COMMAND_REJECT);
}

static enum command_progress wait_or_fail(struct fba *fba, struct command *command, enum volume_status status)
{
    if (status == VOLUME_PENDING)
        return COMMAND_WAITING;
    drive_report(&fba->drive, status);
    return command_end(command, UNIT_CHECK);
}

static enum command_progress give(struct command *command, const uint8_t *bytes, size_t length)
{
    command_give(command, bytes, length);
    return command_end(command, 0);
}

static enum command_progress define_extent(struct fba *fba, struct command *command)
{
    uint8_t bytes[16];
    if (command_take_up_to(command, bytes, sizeof bytes) < sizeof bytes ||
        (fba->extent.defined && !(fba->extent.mask & MASK_FURTHER_EXTENT)))
        return reject(fba, command);
    const uint32_t origin = load_be32(bytes + 4), first = load_be32(bytes + 8), last = load_be32(bytes + 12);
    if (bytes[0] & MASK_RESERVED || last < first || (uint64_t)origin + (last - first) >= fba->drive.identity.blocks)
        return reject(fba, command);
    fba->extent.defined = true;
    fba->extent.mask = bytes[0];
    fba->extent.origin = origin;
    fba->extent.first = first;
    fba->extent.last = last;
    fba->drive.writes_inhibited = (bytes[0] & MASK_WRITES) == MASK_NO_WRITES;
    return command_end(command, 0);
}

static bool is_allowed(const struct fba *fba, uint8_t replicas, uint16_t blocks)
{
    switch (fba->operation) {
    case OPERATION_READ:
        return true;
    case OPERATION_READ_REPLICATED:
        return replicas && replicas % blocks == 0;
    case OPERATION_WRITE:
    case OPERATION_WRITE_AND_CHECK:
        return !fba->drive.writes_inhibited;
    case OPERATION_FORMAT_DEFECTIVE:
        return !fba->drive.writes_inhibited && (fba->extent.mask & MASK_WRITES) != MASK_NO_FORMATTING;
    default:
        return false;
    }
}

static enum command_progress locate(struct fba *fba, struct command *command)
{
    uint8_t bytes[8];
    if (command_take_up_to(command, bytes, sizeof bytes) < sizeof bytes || !fba->extent.defined)
        return reject(fba, command);
    const uint16_t blocks = load_be16(bytes + 2);
    const uint32_t block = load_be32(bytes + 4);
    fba->operation = bytes[0] & ~0x10; /* the bit that keeps the drive from seeking ahead */
    if (!blocks || !is_allowed(fba, bytes[1], blocks))
        return reject(fba, command);
    if (block < fba->extent.first || (uint64_t)block + blocks - 1 > fba->extent.last) {
        set_sense(&fba->drive, SENSE_COMMAND_REJECT, SENSE_FILE_PROTECTED);
        return command_end(command, UNIT_CHECK);
    }
    fba->block = fba->extent.origin + (block - fba->extent.first);
    fba->blocks = blocks;
    return command_end(command, 0);
}

/* The next blocks to move that lie in one group. */
struct piece {
    uint32_t group, offset, length;
};

static struct piece next_piece(const struct fba *fba)
{
    const uint32_t within = fba->block % FBA_GROUP_BLOCKS;
    return (struct piece){fba->block / FBA_GROUP_BLOCKS, within * FBA_BLOCK_SIZE,
                          (uint32_t)min_size(fba->blocks, FBA_GROUP_BLOCKS - within) * FBA_BLOCK_SIZE};
}

static void pass_piece(struct fba *fba, struct piece piece)
{
    fba->block += piece.length / FBA_BLOCK_SIZE;
    fba->blocks -= piece.length / FBA_BLOCK_SIZE;
}

static enum command_progress read_blocks(struct fba *fba, struct command *command)
{
    while (fba->blocks && command->transfer->has_more(command)) {
        const struct piece piece = next_piece(fba);
        struct span group;
        enum volume_status status = drive_read(&fba->drive, command, piece.group, &group);
        if (status == VOLUME_OK && group.length < piece.offset + piece.length)
            status = VOLUME_FAILED;
        if (status != VOLUME_OK)
            return wait_or_fail(fba, command, status);
        command_give(command, group.data + piece.offset, piece.length);
        pass_piece(fba, piece);
    }
    command->wanted_more |= fba->blocks != 0;
    return command_end(command, 0);
}

/* Blocks that the guest does not supply are written as zeros. */
static enum command_progress write_blocks(struct fba *fba, struct command *command)
{
    if (fba->drive.identity.read_only)
        return wait_or_fail(fba, command, VOLUME_READ_ONLY);
    uint8_t *buffer = drive_buffer(&fba->drive);
    while (fba->blocks) {
        const struct piece piece = next_piece(fba);
        if (!fba->staged) {
            const size_t taken = command_take(command, buffer, piece.length);
            memset(buffer + taken, 0, piece.length - taken);
            fba->staged = true;
        }
        const enum volume_status status =
            drive_write(&fba->drive, command, piece.group, piece.offset, (struct span){buffer, piece.length});
        if (status != VOLUME_OK)
            return wait_or_fail(fba, command, status);
        fba->staged = false;
        pass_piece(fba, piece);
    }
    return command_end(command, 0);
}

static enum command_progress read_ipl(struct fba *fba, struct command *command)
{
    if (command->chained && command->previous_code != DISK_READ_IPL)
        return reject(fba, command);
    fba->extent.defined = true;
    fba->extent.last = fba->drive.identity.blocks - 1;
    fba->block = 0;
    fba->blocks = 1;
    return read_blocks(fba, command);
}

static enum command_progress change_reserve(struct fba *fba, struct command *command)
{
    if (fba->extent.defined || (command->code == DISK_UNCONDITIONAL_RESERVE && command->chained))
        return reject(fba, command);
    const enum volume_status status = drive_change_reserve(&fba->drive, command);
    return status == VOLUME_OK ? command_sense(&fba->drive.device, command) : wait_or_fail(fba, command, status);
}

static bool follows_locate(const struct fba *fba, const struct command *command, enum fba_operation one,
                           enum fba_operation other)
{
    return command->chained && command->previous_code == FBA_LOCATE &&
           (fba->operation == one || fba->operation == other);
}

static enum command_progress execute(struct drive *drive, struct command *command)
{
    struct fba *fba = CONTAINER_OF(drive, struct fba, drive);
    if (!command->chained && !command->repeated) {
        memset(&fba->extent, 0, sizeof fba->extent);
        fba->staged = drive->writes_inhibited = false;
    }
    switch (command->code) {
    case DISK_DEFINE_EXTENT:
        return define_extent(fba, command);
    case FBA_LOCATE:
        return locate(fba, command);
    case FBA_READ:
        return follows_locate(fba, command, OPERATION_READ, OPERATION_READ_REPLICATED) ? read_blocks(fba, command)
                                                                                       : reject(fba, command);
    case FBA_WRITE:
        return follows_locate(fba, command, OPERATION_WRITE, OPERATION_WRITE_AND_CHECK) ? write_blocks(fba, command)
                                                                                        : reject(fba, command);
    case DISK_READ_IPL:
        return read_ipl(fba, command);
    case DISK_RESERVE:
    case DISK_UNCONDITIONAL_RESERVE:
    case DISK_RELEASE:
        return change_reserve(fba, command);
    case COMMAND_NO_OPERATION:
        return command_end_immediate(command);
    case COMMAND_SENSE:
        return command_sense(&drive->device, command);
    case COMMAND_SENSE_ID:
        return give(command, drive->identity.sense_id, drive->identity.sense_id_length);
    case DISK_READ_CHARACTERISTICS:
        return give(command, drive->identity.characteristics, drive->identity.characteristics_length);
    case DISK_READ_BUFFERED_LOG:
        return give(command, (const uint8_t[FBA_SENSE_SIZE]){0}, FBA_SENSE_SIZE);
    default:
        return reject(fba, command);
    }
}

static void reset(struct drive *drive)
{
    drive->device.sense_length = FBA_SENSE_SIZE;
}

static bool is_write(uint8_t code)
{
    return code == FBA_WRITE;
}

const struct drive_kind fba_kind = {
    .size = sizeof(struct fba),
    .reset = reset,
    .execute = execute,
    .is_write = is_write,
    .set_sense = set_sense,
};
