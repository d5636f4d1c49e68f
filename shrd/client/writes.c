/* Writes change the cached copy, and go to the server together, one range of bytes for each unit. Sending such a range
 * a second time under the same lease changes nothing, so after a reconnection they are simply sent again. */
#include "base/log.h"
#include "dasd/geometry.h"
#include "dasd/track.h"
#include "shrd/client/state.h"

enum volume_status writes_apply(struct client *client, uint32_t unit, uint32_t offset, struct span bytes)
{
    const struct volume_identity *identity = &client->volume.identity;
    struct copy *copy = copies_find(&client->cache, unit);
    size_t length = 0;
    enum volume_status status =
        copy || write_replaces_unit(identity, unit, offset, bytes) ? VOLUME_OK : units_fetch(client, unit, &copy);
    if (status == VOLUME_OK)
        status =
            unit_check_write(identity, unit, (struct span){copy ? copy->bytes : bytes.data, copy ? copy->length : 0},
                             offset, bytes, &length);
    if (status != VOLUME_OK || !bytes.length || offset >= length)
        return status;
    if (!(copy && is_dirty(copy)) && client->dirty_count == DIRTY_MOST) {
        writes_send(client);
        return VOLUME_PENDING;
    }
    if (!copy)
        copy = copies_add(&client->cache, unit, true);
    uint32_t from = offset, to = offset + (uint32_t)bytes.length;
    if (is_dirty(copy)) {
        from = (uint32_t)min_size(from, copy->dirty_from);
        to = to > copy->dirty_to ? to : copy->dirty_to;
    } else {
        client->dirty[client->dirty_count++] = copy;
    }
    memmove(copy->bytes + offset, bytes.data, bytes.length);
    copy->length = (uint32_t)length;
    copy->dirty_from = from;
    copy->dirty_to = (uint32_t)min_size(to, length);
    client->program.has_written = true;
    return VOLUME_OK;
}

static void send_one(struct client *client, const struct copy *copy, uint8_t flags)
{
    uint8_t place[WIRE_WRITE_PLACE_SIZE], packed[UNIT_MOST_SIZE];
    store_be16(place, (uint16_t)copy->dirty_from);
    store_be32(place + 2, copy->unit);
    struct span bytes = {copy->bytes + copy->dirty_from, copy->dirty_to - copy->dirty_from};
    const size_t packed_length =
        client->compression_level && bytes.length >= WIRE_WORTH_COMPRESSING
            ? compress_bytes(COMPRESSION_ZLIB, client->compression_level, bytes, packed, bytes.length - 1)
            : 0;
    if (packed_length) {
        bytes = (struct span){packed, packed_length};
        flags |= COMPRESSION_ZLIB << 4 | WIRE_WRITE_PLACE_SIZE;
    }
    send_request(client, packed_length ? REQUEST_WRITE_COMPRESSED : REQUEST_WRITE, flags,
                 (struct span){place, sizeof place}, bytes)
        ->unit = copy->unit;
    client->writes_unanswered++;
}

void writes_send(struct client *client)
{
    if (client->writes_unanswered || client->phase != PHASE_READY)
        return;
    for (uint32_t i = 0; i < client->dirty_count; i++)
        send_one(client, client->dirty[i], client->extended && i + 1 < client->dirty_count ? FLAG_MORE : 0);
}

/* After a failure nothing is known of what the server has, so the copies go. */
static void finish_writes(struct client *client, bool succeeded)
{
    for (uint32_t i = 0; i < client->dirty_count; i++) {
        struct copy *copy = client->dirty[i];
        copy->dirty_from = copy->dirty_to = 0;
        if (!succeeded) {
            unit_set_add(&client->stale, copy->unit);
            copies_drop(&client->cache, copy);
        }
    }
    client->dirty_count = 0;
}

void writes_take_reply(struct client *client, const struct request *request, const struct message *reply)
{
    if (reply->code != REPLY_OK) {
        client->write_status = status_of_reply(client, reply);
        log_message("HPX2046E", "%s: the server refused a write to %s; %s", client->volume.name,
                    geometry_unit_name(&client->volume.identity, request->unit).text,
                    client->write_status == VOLUME_READ_ONLY ? "it is read-only there" : "its log has the cause");
    }
    /* Only the last reply speaks for the commit, so all stay dirty until then. */
    if (--client->writes_unanswered == 0)
        finish_writes(client, client->write_status == VOLUME_OK);
}

void writes_discard(struct client *client)
{
    if (!client->dirty_count)
        return;
    log_message("HPX2047E", "%s: a write was not acknowledged, and the guest gets a unit check", client->volume.name);
    client->write_status = VOLUME_UNREACHABLE;
    finish_writes(client, false);
}
