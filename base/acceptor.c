#include "base/acceptor.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/log.h"

enum { REST_MICROSECONDS = 250000 };

struct acceptor {
    struct event *arrival, *rested;
    acceptor_handler *handler;
    void *context;
    bool starved; /* and it has said so */
};

static void on_arrival(evutil_socket_t listener, short what, void *context)
{
    (void)what;
    struct acceptor *acceptor = context;
    struct net_address peer;
    const int socket = net_accept(listener, &peer);
    if (socket >= 0) {
        acceptor->starved = false;
        acceptor->handler(acceptor->context, socket, &peer);
    } else if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM) {
        if (!acceptor->starved)
            log_message("HPX2003E", "cannot accept a client: %s; raise the limit on open files", strerror(errno));
        acceptor->starved = true;
        event_del(acceptor->arrival);
        evtimer_add(acceptor->rested, &(struct timeval){.tv_usec = REST_MICROSECONDS});
    }
}

static void on_rested(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    const struct acceptor *acceptor = context;
    event_add(acceptor->arrival, NULL);
}

struct acceptor *acceptor_start(struct loop *loop, int listener, acceptor_handler *handler, void *context)
{
    struct acceptor *acceptor = NEW(struct acceptor);
    acceptor->handler = handler;
    acceptor->context = context;
    acceptor->arrival = event_new(loop_base(loop), listener, EV_READ | EV_PERSIST, on_arrival, acceptor);
    acceptor->rested = evtimer_new(loop_base(loop), on_rested, acceptor);
    event_add(acceptor->arrival, NULL);
    return acceptor;
}

void acceptor_stop(struct acceptor *acceptor)
{
    if (!acceptor)
        return;
    event_free(acceptor->arrival);
    event_free(acceptor->rested);
    free(acceptor);
}
