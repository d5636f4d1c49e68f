/* The web console's HTTP server: who may ask, and a thread for each request. */
#pragma once

#include <event2/keyvalq_struct.h>

#include "base/bytes.h"
#include "base/net.h"
#include "cluster/json.h"

enum { HTTP_PARTS_MOST = 8 };

struct http_settings {
    struct net_endpoint address; /* with no host: loopback, or with credentials every interface */
    const char *credentials;     /* USER:PASSWORD, or null */
    const char *const *names;    /* further names by which browsers may call us; null or null-terminated */
};

struct http_request {
    bool is_post;
    char *parts[HTTP_PARTS_MOST]; /* of the path, decoded */
    size_t count;
    struct evkeyvalq query;
    json_t *body; /* an object, for a POST */
};

struct http_response {
    int code;
    const char *type;
    char *text; /* from malloc; or null for `fixed` */
    struct span fixed;
};

/* Runs on a thread of its own, and may block. */
typedef struct http_response http_handler(void *context, const struct http_request *request);

struct http_server;

struct http_server *http_start(const struct http_settings *settings, http_handler *handler, void *context,
                               struct error *error);
/* Stops listening, and refuses further requests. A handler may call it. */
void http_close(struct http_server *server);
/* Waits for the handlers that are running. */
void http_destroy(struct http_server *server);

const char *http_url(const struct http_server *server);

/* Releases the value. */
struct http_response http_json(int code, json_t *value);
struct http_response http_error(int code, const char *text);
