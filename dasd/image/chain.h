/* A base and the shadow files over it. A unit is read from the newest that has it, and only the newest is written.
 * Every call blocks. */
#pragma once

#include "dasd/format/store.h"
#include "dasd/image.h"
#include "dasd/shadows.h"

struct chain {
    struct file_layer *layer;
    const struct image_options *options;
    unsigned count;
    struct store *stores[1 + SHADOWS_MOST];
    struct volume_identity geometry;
    bool base_protected; /* by `ro`, or by the host */
};

static inline struct store *chain_top(const struct chain *chain)
{
    return chain->stores[chain->count - 1];
}

static inline bool store_is_writable(const struct store *store)
{
    return store->file && store->file->writable;
}

/* How many shadow files the options name that exist, up to the first that does not. */
bool chain_count_shadows(const struct image_options *options, unsigned *count, struct error *error);

/* Opens the files that exist. `base` takes the place of `options->path` if it is not null, and belongs to the chain
 * even if this fails. The options outlive the chain. */
bool chain_open(struct chain *chain, struct file_layer *layer, const struct image_options *options, struct store *base,
                bool unlocked, struct error *error);
void chain_close(struct chain *chain);

/* The name of a store's journal, which the caller frees. */
char *chain_journal_path(const struct chain *chain, const struct store *store);

/* Creates and opens shadow file `number`, empty, but does not add it. Any file of that name is replaced. */
struct store *chain_make_shadow(const struct chain *chain, unsigned number, struct error *error);

/* The same for the next shadow, where no such file may exist. */
struct store *chain_make_next(const struct chain *chain, struct error *error);

/* `to` has room for unit_size bytes. The first is as a store's `load`; the second also checks and trims a track.
 */
enum store_result chain_load_unchecked(const struct chain *chain, uint32_t unit, uint8_t *to, size_t *length,
                                       struct error *error);
enum store_result chain_load(const struct chain *chain, uint32_t unit, uint8_t *to, size_t *length,
                             struct error *error);

/* Whether the unit is kept compressed with one of `methods`, and has been read so. */
bool chain_load_compressed(const struct chain *chain, uint32_t unit, uint8_t methods, struct packed_unit *packed);
