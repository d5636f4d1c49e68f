#include "dasd/image/chain.h"

#include <errno.h>
#include <stdlib.h>

#include "base/log.h"
#include "dasd/format/builder.h"
#include "dasd/geometry.h"
#include "dasd/image/journal.h"

static const char *kind_name(enum volume_kind kind)
{
    return kind == VOLUME_CKD ? "CKD" : "FBA";
}

/* A plain FBA file, or one from Hercules 3, does not say what type it is. */
static bool adopt_geometry(struct chain *chain, struct error *error)
{
    const struct store *base = chain->stores[0];
    uint16_t wanted = chain->options->device_type;
    chain->geometry = base->geometry;
    if (!base->file)
        return true;
    if (base->header.shadow)
        return FAIL(error, "%s is a shadow file; name the base file, and the shadows with sf=", base->file->path);
    const struct disk_model *model = wanted ? disk_model_for(wanted, 0) : NULL;
    if (model && model->kind == VOLUME_FBA && base->geometry.kind == VOLUME_FBA)
        chain->geometry.device_type = wanted;
    if (wanted && base->geometry.kind == VOLUME_FBA && chain->geometry.device_type != wanted)
        return FAIL(error, "%s is not a %04X: it has no CKD header; change the device type or the file",
                    base->file->path, wanted);
    if (wanted && chain->geometry.device_type != wanted)
        return FAIL(error, "%s is a %04X, not a %04X; change the device type or the file", base->file->path,
                    chain->geometry.device_type, wanted);
    return true;
}

static bool check_shadow(const struct chain *chain, const struct store *shadow, struct error *error)
{
    const struct volume_identity *ours = &shadow->geometry, *base = &chain->geometry;
    const struct store *below = chain_top(chain);
    const char *path = shadow->file->path, *remedy = "move it away or change sf=";
    if (!shadow->header.shadow)
        return FAIL(error, "%s is not a shadow file; %s", path, remedy);
    if (below->header.format.compressed && shadow->header.format.wide != below->header.format.wide)
        return FAIL(error, "%s is a %d-bit shadow, but %s is a %d-bit file; %s", path,
                    shadow->header.format.wide ? 64 : 32, below->file->path, below->header.format.wide ? 64 : 32,
                    remedy);
    if (ours->kind != base->kind)
        return FAIL(error, "%s shadows %s, but the volume is %s; %s", path, kind_name(ours->kind),
                    kind_name(base->kind), remedy);
    if (geometry_size(ours) != geometry_size(base) || ours->unit_size != base->unit_size ||
        (ours->kind == VOLUME_CKD && ours->device_type != base->device_type))
        return FAIL(error, "%s shadows a %04X of %u %s, but the volume is a %04X of %u; %s", path, ours->device_type,
                    geometry_size(ours), geometry_size_word(ours), base->device_type, geometry_size(base), remedy);
    return true;
}

/* Falls back to reading if the host refuses writing. */
static struct store *open_store(const char *path, struct store_options options, struct error *error)
{
    struct store *store = store_open(path, &options, error);
    if (store || !options.writable || errno != EACCES)
        return store;
    options.writable = false;
    return store_open(path, &options, error);
}

bool chain_count_shadows(const struct image_options *options, unsigned *count, struct error *error)
{
    for (*count = 0; options->shadows && *count < SHADOWS_MOST; ++*count) {
        char *path = numbered_path(options->shadows, *count + 1);
        if (!path)
            return FAIL(error, "sf=%s has no character to number the files by; write it like sf=work_*.cckd",
                        options->shadows);
        bool exists = file_exists(path), is_base = options->path && strcmp(path, options->path) == 0;
        free(path);
        if (is_base)
            return FAIL(error, "sf=%s would name the base file as a shadow; choose another name", options->shadows);
        if (!exists)
            break;
    }
    return true;
}

/* After a gap in the numbers, a shadow is not part of the volume, which its owner may not expect. */
static void warn_of_strays(const struct image_options *options, unsigned count)
{
    for (unsigned number = count + 2; options->shadows && number <= SHADOWS_MOST; number++) {
        char *path = numbered_path(options->shadows, number);
        if (file_exists(path))
            log_message("HPX1011W", "%s is not used, as shadow file %u is missing", path, count + 1);
        free(path);
    }
}

static bool open_stores(struct chain *chain, bool unlocked, struct error *error)
{
    const struct image_options *options = chain->options;
    struct store_options how = {.layer = chain->layer, .unlocked = unlocked};
    unsigned shadows;
    if (!chain_count_shadows(options, &shadows, error))
        return false;
    warn_of_strays(options, shadows);
    if (!chain->count) {
        struct store_options base = {chain->layer, !shadows && options->access == IMAGE_WRITE, unlocked,
                                     options->origin, options->blocks};
        if (!(chain->stores[0] = open_store(options->path, base, error)))
            return false;
        chain->count = 1;
        chain->base_protected = options->access != IMAGE_WRITE || (!shadows && !store_is_writable(chain->stores[0]));
    }
    if (!adopt_geometry(chain, error))
        return false;
    for (unsigned number = 1; number <= shadows; number++) {
        char *path = numbered_path(options->shadows, number);
        how.writable = number == shadows && options->access != IMAGE_READ;
        struct store *shadow = open_store(path, how, error);
        free(path);
        bool fits = shadow && check_shadow(chain, shadow, error);
        if (shadow)
            chain->stores[chain->count++] = shadow;
        if (!fits)
            return false;
    }
    return true;
}

bool chain_open(struct chain *chain, struct file_layer *layer, const struct image_options *options, struct store *base,
                bool unlocked, struct error *error)
{
    *chain = (struct chain){
        .layer = layer, .options = options, .count = base != NULL, .stores = {base}, .base_protected = base != NULL};
    if (open_stores(chain, unlocked, error))
        return true;
    chain_close(chain);
    return false;
}

void chain_close(struct chain *chain)
{
    for (; chain->count; chain->count--)
        chain_top(chain)->ops->close(chain_top(chain));
}

char *chain_journal_path(const struct chain *chain, const struct store *store)
{
    bool base = store == chain->stores[0];
    return journal_path(store->file->path, base ? chain->options->origin : 0, base ? chain->options->blocks : 0);
}

struct store *chain_make_shadow(const struct chain *chain, unsigned number, struct error *error)
{
    const struct store *below = chain->stores[number - 1];
    struct device_header header = below->header;
    if (!header.format.compressed) {
        uint64_t size = (uint64_t)chain->geometry.units * chain->geometry.unit_size;
        struct image_format format = {.compressed = true,
                                      .wide = header.format.wide || size > UINT32_MAX,
                                      .method = COMPRESSION_ZLIB,
                                      .null_track = chain->geometry.kind == VOLUME_CKD ? NULL_TRACK_EMPTY : 0};
        header = device_header_make(&chain->geometry, &format);
    }
    header.shadow = true;
    header.open = false;
    char *path = numbered_path(chain->options->shadows, number), *journal = journal_path(path, 0, 0);
    /* A journal whose shadow was deleted must not be taken for the new one's. */
    struct store *shadow = file_remove(chain->layer, journal, error)
                               ? cckd_replace(chain->layer, path, below->file, &header, &chain->geometry, NULL,
                                              number < chain->count, error)
                               : NULL;
    free(journal);
    free(path);
    return shadow;
}

struct store *chain_make_next(const struct chain *chain, struct error *error)
{
    if (chain->count > SHADOWS_MOST) {
        error_set(error, "there are already %d shadow files; merge one with sf-", SHADOWS_MOST);
        return NULL;
    }
    /* The file after it would join the chain at the next start. */
    for (unsigned number = chain->count; number <= chain->count + 1 && number <= SHADOWS_MOST; number++) {
        char *path = numbered_path(chain->options->shadows, number);
        bool exists = file_exists(path);
        if (exists)
            error_set(error, "%s exists but is not part of the volume; move it away", path);
        free(path);
        if (exists)
            return NULL;
    }
    return chain_make_shadow(chain, chain->count, error);
}

static enum store_result load_newest(const struct chain *chain, uint32_t unit, uint8_t *to, size_t *length,
                                     const struct store **from, struct error *error)
{
    enum store_result result = STORE_ABSENT;
    for (unsigned i = chain->count; result == STORE_ABSENT && i-- > 0;) {
        *from = chain->stores[i];
        result = chain->stores[i]->ops->load(chain->stores[i], unit, to, length, error);
    }
    return result;
}

enum store_result chain_load_unchecked(const struct chain *chain, uint32_t unit, uint8_t *to, size_t *length,
                                       struct error *error)
{
    const struct store *from;
    return load_newest(chain, unit, to, length, &from, error);
}

enum store_result chain_load(const struct chain *chain, uint32_t unit, uint8_t *to, size_t *length, struct error *error)
{
    const struct store *from = chain->stores[0];
    enum store_result result = load_newest(chain, unit, to, length, &from, error);
    if (result != STORE_FOUND || chain->geometry.kind == VOLUME_FBA)
        return result;
    *length = track_length(&chain->geometry, unit, (struct span){to, *length});
    if (*length)
        return STORE_FOUND;
    error_set(error, "%s: %s: the track has a wrong header or no end; check the file with `hercplex cckdcdsk -3`",
              from->file ? from->file->path : "the remote volume", geometry_unit_name(&chain->geometry, unit).text);
    return STORE_DAMAGED;
}

bool chain_load_compressed(const struct chain *chain, uint32_t unit, uint8_t methods, struct packed_unit *packed)
{
    struct error ignored; /* the ordinary load that follows reports it */
    enum store_result result = STORE_ABSENT;
    for (unsigned i = chain->count; result == STORE_ABSENT && i-- > 0;) {
        struct store *store = chain->stores[i];
        result = store->ops->load_packed ? store->ops->load_packed(store, unit, packed, &ignored) : STORE_FAILED;
    }
    /* A short last group is stored padded. */
    return result == STORE_FOUND && packed->form == PACKED_IMAGE && (packed->bytes[0] & methods) &&
           geometry_unit_room(&chain->geometry, unit) == chain->geometry.unit_size;
}
