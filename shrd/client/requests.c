/* Requests that await their replies.
 *
 * Hercules leaves Nagle's algorithm on, so it keeps each reply back until the one before is acknowledged. We
 * acknowledge at once, but a tunnel or proxy in between may take 40 ms over it. Where that shows, requests go one at a
 * time for a while: each then carries the acknowledgement that its own reply needs. */
#include <stdlib.h>

#include "base/alloc.h"
#include "shrd/client/state.h"

enum { STALL = 30000000, STALLS_TO_CONVINCE = 3, STALL_MEMORY_SECONDS = 1, LOCK_STEP_SECONDS = 60 };

static void put(struct client *client, const struct request *request, struct span data, struct span more)
{
    transport_put(client->transport,
                  &(struct message){request->code, request->flag, client->options.device, client->id, data}, more);
}

bool requests_in_lock_step(const struct client *client)
{
    return client->queue.held > 0 || (client->queue.lock_step_until && lease_clock() < client->queue.lock_step_until);
}

struct request *send_request(struct client *client, uint8_t code, uint8_t flag, struct span data, struct span more)
{
    struct request_queue *queue = &client->queue;
    const struct request head = {.code = code,
                                 .flag = flag,
                                 .unit = VOLUME_NO_UNIT,
                                 .sent_at = lease_clock(),
                                 .follows = queue->count > 0,
                                 .held = queue->count > 0 && requests_in_lock_step(client)};
    if (!head.held)
        put(client, &head, data, more);
    if (code == REQUEST_HOLD)
        return NULL;
    const size_t length = head.held ? data.length + more.length : 0;
    struct request *request = alloc_bytes(sizeof *request + length);
    *request = head;
    request->length = length;
    if (length && data.length)
        memcpy(request->data, data.data, data.length);
    if (length && more.length)
        memcpy(request->data + data.length, more.data, more.length);
    STAILQ_INSERT_TAIL(&queue->requests, request, link);
    queue->count++;
    queue->held += head.held;
    return request;
}

static void release(struct client *client, struct request *request)
{
    if (!request->held)
        return;
    put(client, request, (struct span){request->data, request->length}, (struct span){NULL, 0});
    request->held = request->follows = false;
    request->sent_at = lease_clock();
    client->queue.held--;
}

void requests_release_all(struct client *client)
{
    for (struct request *each = STAILQ_FIRST(&client->queue.requests); each; each = STAILQ_NEXT(each, link))
        release(client, each);
}

/* START may wait for another system, so its delay proves nothing. */
static void watch_for_stalls(struct client *client, const struct request *request, uint64_t now)
{
    struct request_queue *queue = &client->queue;
    if (client->extended || !request->follows || request->code == REQUEST_START ||
        now - queue->answered_at < STALL + queue->shortest_trip)
        return;
    const bool recent = now - queue->stalled_at < (uint64_t)STALL_MEMORY_SECONDS * NANOSECONDS_PER_SECOND;
    queue->stalls = recent || queue->lock_step_until ? queue->stalls + 1 : 1;
    queue->stalled_at = now;
    if (queue->stalls >= STALLS_TO_CONVINCE)
        queue->lock_step_until = now + (uint64_t)LOCK_STEP_SECONDS * NANOSECONDS_PER_SECOND;
}

struct request *requests_take_answered(struct client *client)
{
    struct request_queue *queue = &client->queue;
    struct request *request = STAILQ_FIRST(&queue->requests);
    if (!request)
        return NULL;
    STAILQ_REMOVE_HEAD(&queue->requests, link);
    if (--queue->count)
        release(client, STAILQ_FIRST(&queue->requests));
    const uint64_t now = lease_clock(), trip = now - request->sent_at;
    timing_add(&client->trips, trip);
    queue->shortest_trip = trip < queue->shortest_trip ? trip : queue->shortest_trip;
    watch_for_stalls(client, request, now);
    queue->answered_at = now;
    return request;
}

void requests_clear(struct request_queue *queue)
{
    for (struct request *request; (request = STAILQ_FIRST(&queue->requests)); free(request))
        STAILQ_REMOVE_HEAD(&queue->requests, link);
    *queue = (struct request_queue){.shortest_trip = UINT64_MAX};
    STAILQ_INIT(&queue->requests);
}
