/* How long a system keeps what it holds. */
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/log.h"
#include "shrd/server/state.h"

static void on_wake(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct session *session = context;
    if (session->connection)
        connection_serve(session->connection);
}

static void volume_ready(void *context)
{
    event_active(((struct session *)context)->wake, EV_TIMEOUT, 0);
}

static uint16_t free_id(struct export *export)
{
    for (;;) {
        const uint16_t id = ++export->last_id;
        const struct session *session = TAILQ_FIRST(&export->sessions);
        while (session && session->who.id != id)
            session = TAILQ_NEXT(session, member);
        if (!session && id != 0 && id != UINT16_MAX)
            return id;
    }
}

struct session *session_create(struct export *export, const struct roster_entry *who)
{
    struct session *session = NEW(struct session);
    session->export = export;
    session->who = *who;
    if (!who->id)
        session->who.id = free_id(export);
    if (!who->extended && !strchr(who->name, '#'))
        snprintf(session->who.name, sizeof session->who.name, "%.56s#%u", who->name, session->who.id);
    session->wake = event_new(loop_base(export->server->loop), -1, 0, on_wake, session);
    session->user = arbiter_join(export->arbiter, session->who.name, (struct callback){volume_ready, session});
    if (who->extended)
        lease_enable(session->user);
    TAILQ_INSERT_TAIL(&export->sessions, session, member);
    export->session_count++;
    keep_ticking(export->server);
    return session;
}

bool names_system(const char *system, const char *name, const struct net_address *peer)
{
    const size_t length = strlen(system);
    char host[NET_TEXT_SIZE];
    return (strncmp(name, system, length) == 0 && (!name[length] || name[length] == '#')) ||
           (peer && strcmp(net_format_host(peer, host), system) == 0);
}

enum volume_status session_begin(struct session *session, bool to_write, uint8_t flags)
{
    const struct volume_intent intent = {
        .first_unit = VOLUME_NO_UNIT,
        .may_write = to_write,
        .no_wait = flags & FLAG_NO_WAIT,
        .unconditional = flags & FLAG_UNCONDITIONAL,
        .reads_unseen = true,
    };
    return session->user->ops->begin(session->user, &intent);
}

void session_restore(void *export, uint32_t slot, const struct roster_entry *who)
{
    struct session *session = session_create(export, who);
    struct volume *user = session->user;
    session->slot = slot;
    session->expected = who->extended;
    lease_expect(user, true);
    if (!who->extended) {
        if (session_begin(session, true, 0) == VOLUME_OK && user->ops->set_reserve(user, true) == VOLUME_OK)
            session->holding = HOLDING_RESERVE;
        arbiter_abandon(user);
        lease_expect(user, false);
    }
    log_message("HPX2021I", "%04X: %s may still hold this volume; others wait up to %u seconds for it to come back",
                session->export->number, who->name, session->export->server->fence_milliseconds / 1000);
}

bool session_enrol(struct session *session)
{
    if (!session->slot && session->export->roster)
        session->slot = roster_add(session->export->roster, &session->who);
    return session->slot != 0;
}

void session_strike_off(struct session *session)
{
    if (session->slot)
        roster_remove(session->export->roster, session->slot);
    session->slot = 0;
}

void session_destroy(struct session *session)
{
    if (session->connection)
        connection_close(session->connection);
    session_strike_off(session);
    drop_handover(session);
    session->user->ops->close(session->user, NULL);
    event_free(session->wake);
    TAILQ_REMOVE(&session->export->sessions, session, member);
    session->export->session_count--;
    free(session);
}

/* Gives up a request that was under way, and a turn that is not a lease. */
static void abandon_request(struct session *session)
{
    drop_handover(session);
    if (!session->who.extended || session->holding < HOLDING_WRITE)
        arbiter_abandon(session->user);
    session->in_turn = false;
}

void session_detach(struct session *session)
{
    if (session->holding == HOLDING_NOTHING) {
        session_destroy(session);
        return;
    }
    abandon_request(session);
    if (!session->who.extended) /* it had no reason to speak while it was connected */
        session->silent_ticks = 0;
}

void session_fence(struct session *session, const char *why)
{
    if (session->holding != HOLDING_NOTHING || session->in_turn || session->expected)
        log_message("HPX2022W", "%04X: %s is fenced and loses its %s: %s", session->export->number, session->who.name,
                    session->holding == HOLDING_RESERVE ? "reserve" : "hold on the volume", why);
    if (session->connection)
        connection_close(session->connection);
    abandon_request(session);
    session->fenced = true;
}

/* Fences a system that keeps others waiting for too long. */
static void enforce_recall(struct session *session)
{
    const enum demand demand = lease_demand(session->user);
    const bool pressed = demand != DEMAND_NONE && session->holding != HOLDING_RESERVE;
    session->demand_ticks = pressed ? session->demand_ticks + 1 : 0;
    session->unconditional_ticks = demand == DEMAND_UNCONDITIONAL ? session->unconditional_ticks + 1 : 0;
    if (session->silent_ticks > FENCE_TICKS && (!session->connection || (session->who.extended ? demand : pressed)))
        session_fence(session, "it has been silent for the fence time");
    else if (session->who.extended && session->unconditional_ticks > LEASE_TICKS)
        session_fence(session, "it did not give way to an unconditional reserve");
    else if (session->who.extended && session->demand_ticks > FENCE_TICKS)
        session_fence(session, "it did not return a lease that was recalled");
}

void session_tick(struct session *session)
{
    const bool holds = session->holding != HOLDING_NOTHING || session->in_turn || session->expected;
    if (session->connection && session->connection->waiting) /* the delay is ours */
        return;
    session->silent_ticks++;
    session->empty_ticks = holds ? 0 : session->empty_ticks + 1;
    if (session->empty_ticks > LEASE_TICKS)
        session_strike_off(session);
    if (holds && !session->fenced)
        enforce_recall(session);

    /* A client trusts its cache for less than LEASE_TICKS after its last request. */
    const bool lapsed = session->silent_ticks > LEASE_TICKS;
    const bool over = session->fenced ? lapsed || !session->who.extended : lapsed && session->holding == HOLDING_READ;
    if (holds ? over : !session->connection)
        session_destroy(session);
}
