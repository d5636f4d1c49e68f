#include "devices/tape/media/scsi.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mtio.h>
#include <unistd.h>

#include "base/alloc.h"

/* A 3480 or 3490 puts a physical segment above the block's number. */
enum { SHORT_ID_MASK = 0x3FFFFF, FIRST_SEGMENT = 0x01000000 };

struct scsi_tape {
    struct tape tape;
    struct scsi_host *host;
    int descriptor;
    bool written; /* since the last sync */
    uint8_t *block;
};

static struct scsi_tape *scsi_of(struct tape *tape)
{
    return CONTAINER_OF(tape, struct scsi_tape, tape);
}

static int control(const struct scsi_tape *scsi, unsigned long request, void *argument)
{
    return scsi->host ? scsi->host->control(scsi->host, scsi->descriptor, request, argument)
                      : ioctl(scsi->descriptor, request, argument);
}

static bool operate(const struct scsi_tape *scsi, short operation, int count)
{
    return control(scsi, MTIOCTOP, &(struct mtop){operation, count}) == 0;
}

/* Keeps errno. */
static struct mtget drive_status(const struct scsi_tape *scsi)
{
    const int cause = errno;
    struct mtget status = {0};
    control(scsi, MTIOCGET, &status);
    errno = cause;
    return status;
}

static enum tape_result failed(struct tape *tape, const char *action)
{
    error_set(&tape->error, "%s: cannot %s: %s; check the drive and the host's kernel log", tape->path, action,
              strerror(errno));
    return errno == ENOSPC ? TAPE_FULL : TAPE_FAILED;
}

/* After a long move only the drive knows where it is. */
static enum tape_result find_place(struct scsi_tape *scsi, enum tape_result result)
{
    struct tape *tape = &scsi->tape;
    const struct mtget status = drive_status(scsi);
    struct mtpos position;
    if (GMT_BOT(status.mt_gstat))
        tape->block = 0;
    else if (control(scsi, MTIOCPOS, &position) == 0)
        tape->block = (uint64_t)position.mt_blkno & (tape->options.short_block_ids ? SHORT_ID_MASK : UINT32_MAX);
    else if (!tape->block) /* it cannot tell, but it is not at load point */
        tape->block = 1;
    if (status.mt_fileno >= 0)
        tape->marks = (uint64_t)status.mt_fileno;
    tape->near_end = GMT_EOT(status.mt_gstat);
    return result;
}

static enum tape_result read_block(struct tape *tape, struct span *block)
{
    struct scsi_tape *scsi = scsi_of(tape);
    const ssize_t got = scsi->host ? scsi->host->read(scsi->host, scsi->descriptor, scsi->block, TAPE_BLOCK_MOST)
                                   : read(scsi->descriptor, scsi->block, TAPE_BLOCK_MOST);
    const long status = got <= 0 ? drive_status(scsi).mt_gstat : 0;
    if (got <= 0 && GMT_EOD(status) && !GMT_EOF(status))
        return TAPE_BLANK;
    if (got < 0)
        return failed(tape, "read");
    tape->block++;
    tape->marks += !got;
    tape->stored = (uint64_t)got;
    if (block)
        *block = (struct span){scsi->block, (size_t)got};
    return got ? TAPE_OK : TAPE_MARK;
}

/* The driver reports a tape mark as a failure, having passed it. */
static enum tape_result backspace(struct tape *tape)
{
    struct scsi_tape *scsi = scsi_of(tape);
    const struct mtget before = drive_status(scsi);
    if (operate(scsi, MTBSR, 1))
        return find_place(scsi, TAPE_OK);
    const struct mtget after = drive_status(scsi);
    if (GMT_EOF(after.mt_gstat) || (after.mt_fileno >= 0 && after.mt_fileno < before.mt_fileno))
        return find_place(scsi, TAPE_MARK);
    return find_place(scsi, GMT_BOT(after.mt_gstat) ? TAPE_LOAD_POINT : failed(tape, "backspace"));
}

static bool put(const struct scsi_tape *scsi, struct span block)
{
    if (!block.length)
        return operate(scsi, MTWEOF, 1);
    return (scsi->host ? scsi->host->write(scsi->host, scsi->descriptor, block.data, block.length)
                       : write(scsi->descriptor, block.data, block.length)) == (ssize_t)block.length;
}

/* Past the early warning the driver refuses every other write, so that labels can still be written. */
static enum tape_result write_block(struct tape *tape, struct span block)
{
    struct scsi_tape *scsi = scsi_of(tape);
    if (!put(scsi, block)) {
        if (errno != ENOSPC || !put(scsi, block))
            return failed(tape, "write");
        tape->near_end = true;
    }
    scsi->written = block.length;
    tape->block++;
    tape->marks += !block.length;
    return tape->near_end ? TAPE_NEAR_END : TAPE_OK;
}

static enum tape_result erase(struct tape *tape, bool to_end)
{
    return (!to_end && tape->options.no_erase_gap) || operate(scsi_of(tape), MTERASE, to_end) ? TAPE_OK
                                                                                              : failed(tape, "erase");
}

static enum tape_result locate(struct tape *tape, uint64_t block)
{
    struct scsi_tape *scsi = scsi_of(tape);
    if (block ? operate(scsi, MTSEEK, (int)(block | (tape->options.short_block_ids ? FIRST_SEGMENT : 0)))
              : operate(scsi, MTREW, 1))
        return find_place(scsi, TAPE_OK);
    return find_place(scsi, GMT_EOD(drive_status(scsi).mt_gstat) ? TAPE_BLANK : failed(tape, "position the tape"));
}

/* Writing no tape marks empties the drive's buffer. */
static enum tape_result sync_drive(struct tape *tape)
{
    struct scsi_tape *scsi = scsi_of(tape);
    if (scsi->written && !operate(scsi, MTWEOF, 0))
        return failed(tape, "write");
    scsi->written = false;
    return TAPE_OK;
}

static enum tape_result space_file(struct tape *tape, bool forward)
{
    struct scsi_tape *scsi = scsi_of(tape);
    if (operate(scsi, forward ? MTFSF : MTBSF, 1))
        return find_place(scsi, TAPE_OK);
    const long status = drive_status(scsi).mt_gstat;
    if (forward ? GMT_EOD(status) : GMT_BOT(status))
        return find_place(scsi, forward ? TAPE_BLANK : TAPE_LOAD_POINT);
    return find_place(scsi, failed(tape, "space a file"));
}

static void close_drive(struct tape *tape, bool eject)
{
    struct scsi_tape *scsi = scsi_of(tape);
    if (eject)
        operate(scsi, MTOFFL, 1);
    if (scsi->descriptor >= 0)
        close(scsi->descriptor);
    free(scsi->block);
    free(tape->path);
    free(scsi);
}

static bool open_drive(struct scsi_tape *scsi, int access)
{
    const int flags = access | O_NONBLOCK | O_NOCTTY | O_CLOEXEC;
    scsi->descriptor = scsi->host ? scsi->host->open(scsi->host, scsi->tape.path, flags) : open(scsi->tape.path, flags);
    return scsi->descriptor >= 0;
}

/* Returns an errno value. */
static int make_ready(struct scsi_tape *scsi)
{
    struct tape_options *options = &scsi->tape.options;
    options->read_only = options->read_only || !open_drive(scsi, O_RDWR);
    struct mtget status;
    if ((options->read_only && !open_drive(scsi, O_RDONLY)) || control(scsi, MTIOCGET, &status) != 0)
        return errno;
    if (options->online_means_loaded ? !GMT_ONLINE(status.mt_gstat) : GMT_DR_OPEN(status.mt_gstat))
        return ENOMEDIUM;
    options->read_only |= GMT_WR_PROT(status.mt_gstat) != 0;
    return operate(scsi, MTSETBLK, 0) && operate(scsi, MTREW, 1) ? 0 : errno;
}

struct tape *scsi_tape_open(const char *path, const struct tape_options *options, struct error *error)
{
    static const struct tape_ops ops = {read_block, backspace,  write_block, erase,
                                        locate,     sync_drive, space_file,  close_drive};
    struct scsi_tape *scsi = NEW(struct scsi_tape);
    scsi->tape = (struct tape){&ops, alloc_string(path), .options = *options};
    scsi->host = options->scsi_host;
    scsi->block = alloc_bytes(TAPE_BLOCK_MOST);
    const int failure = make_ready(scsi);
    if (!failure)
        return &scsi->tape;
    close_drive(&scsi->tape, false);
    error_set(error, "cannot use %s as a tape drive: %s; %s", path, strerror(failure),
              failure == ENOMEDIUM ? "load a tape" : "name a drive such as /dev/nst0, and check its permissions");
    errno = failure;
    return NULL;
}
