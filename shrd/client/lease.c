/* Getting the right to use the volume, keeping it, and giving it back. */
#include "base/log.h"
#include "shrd/client/state.h"

enum {
    TICKS_PER_TERM = 4,
    IDLE_TICKS_MOST = 4,
    /* A classic server cannot recall, so START is kept this long at most, and only while nobody else shows up. */
    TENURE_TRIPS = 10,
    TENURE_LEAST = 2000000,
    TENURE_MOST = 25000000,
    SCHEDULING_NOISE = 500000,
};

static uint64_t tenure(const struct client *client)
{
    return min_size(TENURE_LEAST + TENURE_TRIPS * min_size(client->queue.shortest_trip, TENURE_MOST), TENURE_MOST);
}

static void send_end(struct client *client)
{
    send_bare(client, REQUEST_END, 0);
    client->lease.ends_unanswered++;
}

static void give_back(struct client *client)
{
    if (client->extended)
        send_bare(client, REQUEST_HOLD, HOLDING_NOTHING);
    else
        send_end(client);
    client->lease.holding = HOLDING_NOTHING;
    client->lease.recalled = client->lease.revoked = false;
}

static void lose_reserve(struct client *client, const char *how)
{
    log_message("HPX2044E", "%s: the reserve was %s; writes are refused until the guest reserves or releases again",
                client->volume.name, how);
    client->lease.reserve_lost = true;
    client->lease.told_of_loss = false;
}

void lease_settle(struct client *client)
{
    struct lease *lease = &client->lease;
    if (!lease->recalled || lease->holding == HOLDING_NOTHING || lease->asked || client->program.open ||
        client->dirty_count || client->phase != PHASE_READY)
        return;
    if (lease->holding == HOLDING_RESERVE) {
        if (!lease->revoked)
            return;
        lose_reserve(client, "broken by another system");
    }
    give_back(client);
}

/* The server has vouched for the lease since the program began, or so lately that it cannot have lapsed by then. */
static bool is_trusted(const struct client *client)
{
    return !client->extended || client->program.admitted ||
           client->lease.confirmed_at + client->lease.term > client->program.began_at;
}

static void ask(struct client *client, enum holding needs, const struct volume_intent *intent)
{
    struct lease *lease = &client->lease;
    uint8_t flags = intent->no_wait ? FLAG_NO_WAIT : 0;
    if (client->extended) {
        flags |= (needs == HOLDING_WRITE ? FLAG_TO_WRITE : 0) | (intent->unconditional ? FLAG_UNCONDITIONAL : 0);
        if (lease->holding == HOLDING_READ && needs == HOLDING_WRITE) {
            /* In mid-program the server swaps the leases and puts us first; otherwise we queue like anyone. */
            if (!client->program.admitted)
                give_back(client);
            lease->holding = HOLDING_NOTHING;
        }
    }
    send_bare(client, client->extended ? REQUEST_LEASE : REQUEST_START, flags);
    lease->asked = true;
    lease->asked_flags = flags;
    lease->asked_in_program = client->programs;
}

enum volume_status lease_secure(struct client *client, enum holding needs, const struct volume_intent *intent)
{
    struct lease *lease = &client->lease;
    enum volume_status status = client->program.spoilt ? VOLUME_UNREACHABLE : await_connection(client);
    if (status != VOLUME_OK)
        return status;
    if (lease->holding >= needs && !lease->asked && is_trusted(client))
        return units_verify(client);
    status = lease->refusal;
    lease->refusal = VOLUME_OK;
    if (status != VOLUME_OK)
        return status;
    if (!lease->asked) {
        /* Hercules favours its earliest clients, so we stay out of its queue until it has taken our END. */
        if (!lease->ends_unanswered || !lease->yielding)
            ask(client, needs, intent);
    } else if (client->extended && intent->unconditional && !(lease->asked_flags & FLAG_UNCONDITIONAL)) {
        request_redial(client); /* to get past the request of a program that was halted while it waited */
    } else if (intent->no_wait && lease->asked_in_program != client->programs) {
        return VOLUME_BUSY;
    }
    return VOLUME_PENDING;
}

static bool take_changes(struct client *client, struct span list)
{
    while (list.length >= WIRE_CHANGE_SIZE) {
        const struct span bytes = {list.data + WIRE_CHANGE_SIZE, load_be16(list.data + 6)};
        if (bytes.length > list.length - WIRE_CHANGE_SIZE)
            return false;
        units_take_change(client, load_be32(list.data), load_be16(list.data + 4), bytes);
        list = (struct span){bytes.data + bytes.length, list.length - WIRE_CHANGE_SIZE - bytes.length};
    }
    return list.length == 0;
}

static bool take_lease(struct client *client, const struct message *reply)
{
    struct lease *lease = &client->lease;
    if (reply->code != REPLY_OK || client->dirty_count || !take_changes(client, reply->data))
        return false;
    if (lease->holding != HOLDING_RESERVE)
        lease->holding = reply->flag & FLAG_TO_WRITE ? HOLDING_WRITE : HOLDING_READ;
    lease->recalled = reply->flag & FLAG_RECALLED;
    lease->idle_ticks = 0;
    if (!evtimer_pending(client->timer, NULL))
        client_set_timer(client, lease->term / TICKS_PER_TERM);
    return true;
}

static bool take_start(struct client *client, const struct request *request, const struct message *reply)
{
    struct lease *lease = &client->lease;
    if ((reply->code != REPLY_OK && reply->code != REPLY_PURGE) || reply->data.length % sizeof(uint32_t))
        return false;
    if (request->unheeded) /* under our reserve nobody else can have written */
        return reply->code == REPLY_OK;
    if (reply->code == REPLY_PURGE && !reply->data.length)
        units_take_change(client, VOLUME_NO_UNIT, 0, (struct span){NULL, 0});
    for (size_t at = 0; at < reply->data.length; at += sizeof(uint32_t))
        units_take_change(client, load_be32(reply->data.data + at), 0, (struct span){NULL, 0});

    const uint64_t now = lease_clock();
    const bool contended =
        reply->data.length || now - request->sent_at > 2 * client->queue.shortest_trip + SCHEDULING_NOISE;
    if (!lease->continuing)
        lease->tenure_ends_at = now + tenure(client);
    lease->holding = HOLDING_WRITE;
    lease->recalled = contended || now >= lease->tenure_ends_at;
    lease->continuing = lease->yielding = false;
    if (!lease->recalled)
        client_set_timer(client, lease->tenure_ends_at - now);
    return true;
}

bool lease_take_grant(struct client *client, const struct request *request, const struct message *reply)
{
    struct lease *lease = &client->lease;
    if (request->unheeded)
        return take_start(client, request, reply);
    lease->asked = false;
    if (reply->code == REPLY_BUSY || reply->code == REPLY_IO_ERROR || reply->code == REPLY_NOT_READY) {
        if (lease->asked_in_program == client->programs)
            lease->refusal = reply->code == REPLY_BUSY ? VOLUME_BUSY : status_of_reply(client, reply);
        return true;
    }
    return client->extended ? take_lease(client, reply) : take_start(client, request, reply);
}

void lease_take_recall(struct client *client, uint8_t flags)
{
    if (client->lease.holding == HOLDING_NOTHING) /* it crossed the lease on its way back */
        return;
    client->lease.recalled = true;
    client->lease.revoked |= (flags & FLAG_UNCONDITIONAL) != 0;
}

void lease_set_reserve(struct client *client, bool reserved)
{
    struct lease *lease = &client->lease;
    if (reserved == (lease->holding == HOLDING_RESERVE))
        return;
    lease->holding = reserved ? HOLDING_RESERVE : HOLDING_WRITE;
    if (client->phase != PHASE_READY) /* the next claim will say so */
        return;
    if (!client->extended)
        send_bare(client, reserved ? REQUEST_RESERVE : REQUEST_RELEASE, 0);
    else if (reserved || !lease->recalled)
        send_bare(client, REQUEST_HOLD, lease->holding);
}

void lease_end_classic(struct client *client)
{
    struct lease *lease = &client->lease;
    const struct program *program = &client->program;
    if (lease->holding == HOLDING_NOTHING)
        return;
    const bool busy = program->began_at - program->previous_ended_at < tenure(client);
    lease->recalled |= !busy || program->ended_at >= lease->tenure_ends_at;
    lease->yielding = busy;
    if (!program->has_written)
        return;
    if (lease->holding == HOLDING_RESERVE) {
        send_end(client);
        send_bare(client, REQUEST_START, 0)->unheeded = true;
        return;
    }
    lease->continuing = !lease->recalled;
    give_back(client);
    if (lease->continuing)
        ask(client, HOLDING_WRITE, &(struct volume_intent){0});
}

static void renew(struct client *client)
{
    uint8_t counters[3 * sizeof(uint64_t)];
    store_be64(counters, client->programs);
    store_be64(counters + 8, client->hits);
    store_be64(counters + 16, client->misses);
    send_request(client, REQUEST_RENEW, 0, (struct span){counters, sizeof counters}, (struct span){NULL, 0});
}

void lease_tick(struct client *client)
{
    struct lease *lease = &client->lease;
    copies_trim(&client->cache);
    if (lease->holding == HOLDING_NOTHING)
        return;
    if (client->extended) {
        lease->idle_ticks = lease->programs_at_tick == client->programs ? lease->idle_ticks + 1 : 0;
        lease->programs_at_tick = client->programs;
        if (client->queue.count < REQUESTS_MOST)
            renew(client);
        client_set_timer(client, lease->term / TICKS_PER_TERM);
    }
    /* An idle system that holds nothing costs nothing, and delays nobody if it dies. */
    lease->recalled |= !client->extended || (lease->idle_ticks >= IDLE_TICKS_MOST && lease->holding != HOLDING_RESERVE);
    lease_settle(client);
}

void lease_resume(struct client *client)
{
    copies_drop_clean(&client->cache); /* a server that lost power may have lost the latest writes */
    unit_set_add(&client->stale, VOLUME_NO_UNIT);
    if (client->lease.holding == HOLDING_NOTHING)
        return;
    if (client->lease.holding >= HOLDING_WRITE) /* a reset may have changed it since the claim was sent */
        send_bare(client, REQUEST_HOLD, client->lease.holding);
    if (!client->program.open)
        writes_send(client);
    client_set_timer(client, client->lease.term / TICKS_PER_TERM);
}

void lease_lose(struct client *client)
{
    struct lease *lease = &client->lease;
    if (lease->holding == HOLDING_RESERVE)
        lose_reserve(client, "lost while the server was out of reach");
    lease->holding = HOLDING_NOTHING;
    lease->recalled = lease->revoked = lease->continuing = false;
    if (client->program.open && client->program.has_written)
        client->program.spoilt = true;
    writes_discard(client);
    if (client->volume.identified)
        units_take_change(client, VOLUME_NO_UNIT, 0, (struct span){NULL, 0});
}
