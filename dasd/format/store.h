/* The units of one image (a file, or the pieces of a plain volume), with no cache. Every call blocks.
 * Any number of threads may load while one thread does the rest, but never a unit that is being saved. */
#pragma once

#include "dasd/format/header.h"

enum { PACKED_MOST_SIZE = UINT16_MAX, PACKED_HEADER_SIZE = 5 };

enum store_result {
    STORE_FOUND,
    STORE_ABSENT, /* a shadow leaves the unit to the file below */
    STORE_DAMAGED,
    STORE_UNREACHABLE,
    STORE_FAILED,
};

/* A unit as a compressed file keeps it. */
struct packed_unit {
    enum { PACKED_ABSENT, PACKED_NULL, PACKED_IMAGE } form;
    enum null_track null_track;
    size_t length;
    uint8_t bytes[PACKED_MOST_SIZE]; /* method, cylinder and head or group (4), stream */
};

struct packing {
    enum compression method;
    int level;
};

/* A unit's new contents, of which only the bytes from `from` up to `to` differ from what is stored. */
struct unit_change {
    uint32_t unit;
    struct span image;
    size_t from, to;
};

struct store;

struct store_ops {
    /* `to` has room for unit_size bytes. A track is not checked, and anything may follow its end marker. */
    enum store_result (*load)(struct store *store, uint32_t unit, uint8_t *to, size_t *length, struct error *error);
    /* Optional. */
    enum store_result (*load_packed)(struct store *store, uint32_t unit, struct packed_unit *packed,
                                     struct error *error);
    /* Saves count only once `flush` succeeds: after any failure, repeat all of them since the last that did.
     * A power cut meanwhile leaves a compressed unit old or new, but may tear a plain one. */
    bool (*save)(struct store *store, const struct unit_change *change, struct packing packing, struct error *error);
    bool (*flush)(struct store *store, struct error *error);
    /* Optional. Moves up to `budget` bytes nearer the start to shrink the file, and says whether more remain. */
    bool (*tidy)(struct store *store, size_t budget, bool *more, struct error *error);
    /* Optional. Makes the file an ordinary closed one, until the next save. */
    bool (*settle)(struct store *store, struct error *error);
    bool (*set_writable)(struct store *store, bool writable, struct error *error);
    void (*close)(struct store *store);
};

struct store {
    const struct store_ops *ops;
    struct file *file; /* the first; null if the units come from another volume */
    struct device_header header;
    struct volume_identity geometry;
    _Atomic uint32_t used_units; /* no later unit holds data */
    _Atomic uint32_t room_units; /* this many saves will surely fit before the next flush */
};

struct store_options {
    struct file_layer *layer;
    bool writable;
    bool unlocked;
    uint32_t origin, blocks; /* a minidisk */
};

/* On failure errno is EACCES if only writing was refused. */
struct store *store_open(const char *path, const struct store_options *options, struct error *error);

/* Opens and locks one file as the options say. */
struct file *store_open_file(const char *path, const struct store_options *options, struct error *error);

/* For store_open. Each takes charge of the file, even if it fails. */
struct store *plain_open(struct file *file, const struct device_header *header, const struct store_options *options,
                         struct error *error);
struct store *cckd_open(struct file *file, struct error *error);
