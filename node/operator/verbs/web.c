/* The statements of the web console. */
#include "node/operator/web.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "node/operator/desk.h"
#include "node/operator/groups.h"

enum { DEFAULT_PORT = 8081 };

struct web {
    pthread_mutex_t lock;
    struct net_endpoint address;
    char *credentials;
    bool wanted;
    struct web_server *server;
    /* One that has been closed. It is destroyed later, because the command may have come through it. */
    struct web_server *closed;
};

static void *create(struct desk *desk)
{
    (void)desk;
    struct web *web = NEW(struct web);
    pthread_mutex_init(&web->lock, NULL);
    web->address.port = DEFAULT_PORT;
    return web;
}

static json_t *answer(void *context, const json_t *request)
{
    return desk_answer(context, request);
}

static bool start(struct desk *desk, void *state, struct error *error)
{
    struct web *web = state;
    if (!web->wanted || web->server)
        return true;
    if (!desk->web)
        return FAIL(error, "this program has no web console; use hercplex node");
    web->server = desk->web->start(&web->address, web->credentials, answer, desk, error);
    if (web->server)
        log_message("HPX8900I", "the web console is at %s", desk->web->url(web->server));
    else
        error_add_place(error, "HTTP PORT");
    return web->server != NULL;
}

static void stop(struct desk *desk, void *state)
{
    struct web *web = state;
    pthread_mutex_lock(&web->lock);
    struct web_server *const servers[] = {web->server, web->closed};
    web->server = web->closed = NULL;
    pthread_mutex_unlock(&web->lock);
    for (size_t i = 0; i < COUNT_OF(servers); i++)
        if (servers[i])
            desk->web->destroy(servers[i]);
}

static void destroy(struct desk *desk, void *state)
{
    (void)desk;
    struct web *web = state;
    pthread_mutex_destroy(&web->lock);
    free(web->credentials);
    free(web);
}

/* [ADDRESS:]PORT [AUTH USER PASSWORD | NOAUTH] */
static bool set_port(struct call *call, struct web *web, size_t first)
{
    const size_t count = call->count - first;
    const char *const *operands = call->operands + first;
    const int mode = count > 1 ? choice_index(operands[1], "NOAUTH AUTH") : 0;
    if (!count || mode < 0 || count > 4)
        return call_misused(call);
    if (mode && (count != 4 || !*operands[3]))
        return FAIL(call->error, "AUTH needs a user name and a password; give both, or use NOAUTH for loopback only");
    if (web->server)
        return FAIL(call->error, "the web console is running; give `http stop` first");
    if (!net_parse_endpoint(operands[0], 0, &web->address, call->error))
        return false;
    free(web->credentials);
    web->credentials = mode ? alloc_format("%s:%s", operands[2], operands[3]) : NULL;
    return true;
}

static bool ignore_root(struct call *call)
{
    log_message("HPX8901I", "%s%sthe web console's pages are built in, so its root folder is not used",
                call->origin->place ? call->origin->place : "", call->origin->place ? ": " : "");
    return true;
}

/* Returns in `spent` a server to destroy once the lock is free. */
static bool obey(struct call *call, struct web *web, struct web_server **spent)
{
    enum { SHOW = -1, START, STOP, PORT, ROOT };
    const bool old_form = call->verb->variant;
    int action = old_form ? PORT : SHOW;
    if (!old_form && call->count && !call_choice(call, 0, "START STOP PORT ROOT", &action))
        return false;
    if (action == ROOT)
        return ignore_root(call);
    if (action == PORT && !set_port(call, web, !old_form))
        return false;
    if (action == START || action == STOP || old_form)
        web->wanted = action != STOP;
    if (action == STOP && web->server) {
        call->desk->web->close(web->server);
        *spent = web->closed;
        web->closed = web->server;
        web->server = NULL;
    }
    if ((action == START || old_form) && !call->origin->configuration && !call->desk->quitting)
        return start(call->desk, web, call->error);
    return web->server ? call_show(call, "%s", call->desk->web->url(web->server))
                       : call_show(call, "STOP, port %u", web->address.port);
}

static bool http(struct call *call)
{
    struct web *web = call->state;
    struct web_server *spent = NULL;
    pthread_mutex_lock(&web->lock);
    const bool good = obey(call, web, &spent);
    pthread_mutex_unlock(&web->lock);
    if (spent)
        call->desk->web->destroy(spent);
    return good;
}

static const struct verb verbs[] = {
    {"http", http, 0, 5, VERB_STATEMENT | VERB_UNLOCKED,
     "[START|STOP|PORT [ADDRESS:]PORT [AUTH USER PASSWORD|NOAUTH]|ROOT FOLDER]",
     "Set up, start or stop the web console", "Other pages; on loopback unless AUTH is given", 0},
    {"httpport", http, 1, 4, VERB_STATEMENT | VERB_UNLOCKED, "[ADDRESS:]PORT [AUTH USER PASSWORD|NOAUTH]",
     "HTTP PORT and HTTP START", "On loopback unless AUTH is given", 1},
    {"httproot", ignore_root, 0, 1, VERB_STATEMENT, "[FOLDER]", "Nothing", "The pages are built in", 0},
};

const struct verb_group web_verbs = {"Web console",  verbs,        COUNT_OF(verbs),   .create = create,
                                     .start = start, .stop = stop, .destroy = destroy};
