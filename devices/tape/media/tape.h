/* A tape: blocks and tape marks in sequence, in a file of any format or on a real drive. It knows nothing of commands.
 * Every call may block, and calls on one tape come from one thread at a time. */
#pragma once

#include "base/codepage.h"
#include "base/compress.h"

enum { TAPE_BLOCK_MOST = 2 << 20, TAPE_CHUNK_LEAST = 4096, TAPE_CHUNK_MOST = 0xFFFF };

enum tape_format { TAPE_FORMAT_DETECT, TAPE_AWS, TAPE_HET, TAPE_FAKE, TAPE_OMA, TAPE_SCSI };

enum tape_result {
    TAPE_OK,
    TAPE_MARK,       /* it passed a tape mark, not a block */
    TAPE_NEAR_END,   /* it wrote, past the end-of-tape marker */
    TAPE_LOAD_POINT, /* it cannot go further back */
    TAPE_BLANK,      /* nothing is recorded further on */
    TAPE_PROTECTED,
    /* These leave the tape where it was, and set its `error`. */
    TAPE_FULL,
    TAPE_DAMAGED,
    TAPE_FAILED,
};

struct tape_options {
    enum tape_format format;
    bool read_only;
    const struct codepage *codepage; /* of an OMA tape's text files */

    enum compression compression; /* of what is written to a HET file */
    int level;
    uint32_t chunk_size;
    uint64_t size_most, end_margin; /* of the file; 0 is no limit */

    struct scsi_host *scsi_host; /* null for the real one */
    bool short_block_ids, no_erase_gap, online_means_loaded;
};

struct tape_options tape_default_options(void);

struct tape {
    const struct tape_ops *ops;
    char *path;
    struct tape_options options; /* with the format found, and read-only if the host makes it so */
    uint64_t block;              /* blocks and tape marks since load point */
    uint64_t marks;
    bool near_end;
    uint64_t stored; /* how many bytes of the medium the last block read took, headers aside */
    enum compression stored_as;
    struct error error;
};

/* Each keeps `block` and `marks` true. */
struct tape_ops {
    enum tape_result (*read)(struct tape *tape, struct span *block);
    enum tape_result (*backspace)(struct tape *tape);
    enum tape_result (*write)(struct tape *tape, struct span block);
    enum tape_result (*erase)(struct tape *tape, bool to_end);
    enum tape_result (*locate)(struct tape *tape, uint64_t block);
    enum tape_result (*sync)(struct tape *tape);
    /* Optional: a quicker way than block by block. */
    enum tape_result (*space_file)(struct tape *tape, bool forward);
    void (*close)(struct tape *tape, bool eject);
};

/* By what the file is or holds; if that does not tell, or there is no such file, by its extension. */
enum tape_format tape_format_of(const char *path);
enum tape_format tape_format_by_name(const char *path);
const char *tape_format_name(enum tape_format format);

/* Opens at load point. On failure errno is ENOMEDIUM if it is a real drive with no tape in it. */
struct tape *tape_open(const char *path, const struct tape_options *options, struct error *error);
/* Makes a new file with nothing recorded, and opens it. */
struct tape *tape_create(const char *path, const struct tape_options *options, struct error *error);
/* Syncs first. Takes null too. */
bool tape_close(struct tape *tape, bool eject, struct error *error);

/* The block is good until the next call. A null `block` spaces over it. */
enum tape_result tape_read(struct tape *tape, struct span *block);
enum tape_result tape_read_backward(struct tape *tape, struct span *block);

/* Passes the next tape mark; TAPE_OK if there was one. */
enum tape_result tape_space_file(struct tape *tape, bool forward);
/* Block 0 is load point. */
enum tape_result tape_locate(struct tape *tape, uint64_t block);

/* Whatever followed on the tape is lost. */
enum tape_result tape_write(struct tape *tape, struct span block);
/* For a HET file only: a block that the caller has compressed, or with COMPRESSION_NONE wants left as it is. */
enum tape_result tape_write_stored(struct tape *tape, struct span block, enum compression method);
enum tape_result tape_write_mark(struct tape *tape);
/* A gap, or all the rest. */
enum tape_result tape_erase(struct tape *tape, bool to_end);
enum tape_result tape_sync(struct tape *tape);

/* True for TAPE_OK, TAPE_MARK and TAPE_NEAR_END; else says what happened. */
bool tape_succeeded(const struct tape *tape, enum tape_result result, struct error *error);
