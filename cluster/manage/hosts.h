/* Carries requests to the agents of a plex's hosts. Any thread may call. */
#pragma once

#include "base/error.h"
#include "cluster/json.h"

struct hosts;

struct hosts *hosts_create(void);
void hosts_destroy(struct hosts *hosts);

/* A request for the host and place of `node`, which is one of a plan's. `fields` may be null, and is released. */
json_t *node_request(const json_t *node, const char *op, json_t *fields);

/* Sends an array of requests, each to its "host", all at once, releases them, and returns the array of replies.
 * A reply has "unreachable" if its host is. Once a host has failed, calls no longer wait for it: it is tried again in
 * the background. */
json_t *hosts_call(struct hosts *hosts, json_t *requests);
json_t *hosts_call_one(struct hosts *hosts, json_t *request);
/* The same request for each of `nodes`. */
json_t *hosts_call_each(struct hosts *hosts, const json_t *nodes, const char *op, json_t *fields);

/* The fields of a "control" request that runs a console command. */
json_t *command_fields(const char *text, bool quiet);
