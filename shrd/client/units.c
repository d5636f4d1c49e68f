/* Reading units, and keeping the cache true to what other systems write. */
#include <stdlib.h>

#include "base/alloc.h"
#include "base/log.h"
#include "dasd/geometry.h"
#include "dasd/track.h"
#include "shrd/client/state.h"

enum { RUN_BEFORE_READING_AHEAD = 2, CHEAP_TRIP = 150000 };

static bool is_on_its_way(const struct client *client, uint32_t unit)
{
    const struct request *request = STAILQ_FIRST(&client->queue.requests);
    while (request && (request->code != REQUEST_READ || request->unit != unit))
        request = STAILQ_NEXT(request, link);
    return request != NULL;
}

void units_request(struct client *client, uint32_t unit)
{
    if (unit >= client->volume.identity.units || client->queue.count >= REQUESTS_MOST ||
        copies_find(&client->cache, unit) || is_on_its_way(client, unit))
        return;
    uint8_t number[sizeof unit];
    store_be32(number, unit);
    send_request(client, REQUEST_READ, 0, (struct span){number, sizeof number}, (struct span){NULL, 0})->unit = unit;
    client->misses++;
}

/* The window doubles with the run, so a few neighbours read by chance cost little. */
static void read_ahead(struct client *client, uint32_t unit)
{
    if (unit == client->last_unit)
        return;
    client->run_length = unit == client->last_unit + 1 ? client->run_length + 1 : 0;
    client->last_unit = unit;
    if (client->run_length < RUN_BEFORE_READING_AHEAD ||
        (client->extended ? client->lease.recalled : requests_in_lock_step(client)))
        return;
    const size_t window = min_size(2 * (size_t)client->run_length, READ_AHEAD_MOST);
    for (uint32_t ahead = 1; ahead <= window; ahead++)
        units_request(client, unit + ahead);
}

enum volume_status units_fetch(struct client *client, uint32_t unit, struct copy **copy)
{
    struct program *program = &client->program;
    if (unit >= client->volume.identity.units)
        return VOLUME_OUT_OF_RANGE;
    const bool awaited = program->awaited_unit == unit;
    const enum volume_status failure = awaited ? program->read_status : VOLUME_OK;
    *copy = copies_find(&client->cache, unit);
    program->awaited_unit = *copy || failure != VOLUME_OK ? VOLUME_NO_UNIT : unit;
    program->read_status = VOLUME_OK;
    if (!*copy && failure != VOLUME_OK)
        return failure;
    if (*copy)
        client->hits += !(*copy)->unused && *copy != client->cache.lent;
    else
        units_request(client, unit);
    read_ahead(client, unit);
    if (*copy)
        (*copy)->unused = false;
    return *copy ? VOLUME_OK : VOLUME_PENDING;
}

/* The length of a well-formed unit in `bytes`, or 0. */
static size_t checked_length(const struct volume_identity *identity, uint32_t unit, struct span bytes)
{
    if (identity->kind == VOLUME_CKD)
        return track_length(identity, unit, bytes);
    const size_t room = geometry_unit_room(identity, unit);
    return bytes.length >= room ? room : 0;
}

static bool unpack(const struct volume_identity *identity, const struct message *reply, struct copy *copy)
{
    const struct span data = reply->data;
    const bool packed = reply->code == REPLY_COMPRESSED;
    const enum compression method = packed ? reply->flag >> 4 : COMPRESSION_NONE;
    const size_t plain = packed ? reply->flag & 0x0FU : min_size(data.length, identity->unit_size);
    size_t expanded = 0;
    if (plain > data.length || method > COMPRESSION_BZIP2 ||
        (packed && !expand_bytes(method, (struct span){data.data + plain, data.length - plain}, copy->bytes + plain,
                                 identity->unit_size - plain, &expanded)))
        return false;
    memcpy(copy->bytes, data.data, plain);
    if (identity->kind == VOLUME_CKD)
        copy->bytes[0] = 0; /* a stored track has its method here */
    copy->length = (uint32_t)checked_length(identity, copy->unit, (struct span){copy->bytes, plain + expanded});
    return copy->length > 0;
}

void units_take_read(struct client *client, const struct request *request, const struct message *reply)
{
    enum volume_status status = VOLUME_OK;
    if (reply->code != REPLY_OK && reply->code != REPLY_COMPRESSED) {
        status = status_of_reply(client, reply);
    } else if (!copies_find(&client->cache, request->unit)) {
        struct copy *copy = copies_add(&client->cache, request->unit, client->queue.shortest_trip < CHEAP_TRIP);
        copy->unused = true;
        if (!unpack(&client->volume.identity, reply, copy)) {
            copies_drop(&client->cache, copy);
            status = VOLUME_BAD_TRACK;
        }
    }
    if (status == VOLUME_OK || client->program.awaited_unit != request->unit)
        return;
    client->program.read_status = status;
    log_message("HPX2045E", "%s: the server could not supply %s; its log has the cause", client->volume.name,
                geometry_unit_name(&client->volume.identity, request->unit).text);
}

/* Keeps what the open program saw of a unit that is about to change. */
static void call_witness(struct client *client, uint32_t unit)
{
    struct program *program = &client->program;
    struct witness *witness = SLIST_FIRST(&program->witnesses);
    while (witness && witness->unit != unit)
        witness = SLIST_NEXT(witness, link);
    const struct copy *copy = copies_find(&client->cache, unit);
    if (witness || !copy) {
        program->spoilt |= !witness;
        return;
    }
    witness = alloc_bytes(sizeof *witness + copy->length);
    *witness = (struct witness){.unit = unit, .length = copy->length};
    memcpy(witness->bytes, copy->bytes, copy->length);
    SLIST_INSERT_HEAD(&program->witnesses, witness, link);
}

static bool patch(struct client *client, struct copy *copy, uint32_t offset, struct span bytes)
{
    if (!bytes.length || offset + bytes.length > copy->length || copy == client->cache.lent)
        return false;
    memcpy(copy->bytes + offset, bytes.data, bytes.length);
    return checked_length(&client->volume.identity, copy->unit, (struct span){copy->bytes, copy->length}) ==
           copy->length;
}

void units_take_change(struct client *client, uint32_t unit, uint32_t offset, struct span bytes)
{
    struct program *program = &client->program;
    unit_set_add(&client->stale, unit);
    if (program->open && program->admitted) {
        program->spoilt |= program->units_read.all;
        for (size_t i = 0; i < program->units_read.count; i++)
            if (unit == VOLUME_NO_UNIT || unit == program->units_read.units[i])
                call_witness(client, program->units_read.units[i]);
    }
    struct copy *copy = unit == VOLUME_NO_UNIT ? NULL : copies_find(&client->cache, unit);
    if (unit == VOLUME_NO_UNIT)
        copies_drop_clean(&client->cache);
    else if (copy && !is_dirty(copy) && !patch(client, copy, offset, bytes))
        copies_drop(&client->cache, copy);
}

enum volume_status units_verify(struct client *client)
{
    struct program *program = &client->program;
    for (struct witness *witness; !program->spoilt && (witness = SLIST_FIRST(&program->witnesses));) {
        struct copy *copy;
        const enum volume_status status = units_fetch(client, witness->unit, &copy);
        if (status == VOLUME_PENDING)
            return status;
        program->spoilt = status != VOLUME_OK || copy->length != witness->length ||
                          memcmp(copy->bytes, witness->bytes, copy->length) != 0;
        SLIST_REMOVE_HEAD(&program->witnesses, link);
        free(witness);
    }
    return program->spoilt ? VOLUME_UNREACHABLE : VOLUME_OK;
}

void units_forget_witnesses(struct client *client)
{
    for (struct witness *witness; (witness = SLIST_FIRST(&client->program.witnesses)); free(witness))
        SLIST_REMOVE_HEAD(&client->program.witnesses, link);
}
