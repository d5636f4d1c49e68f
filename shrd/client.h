/* A volume on a shared-device server, ours or Hercules'. */
#pragma once

#include "base/loop.h"
#include "base/net.h"
#include "base/secure.h"
#include "base/workers.h"
#include "dasd/volume.h"
#include "shrd/wire.h"

enum { CLIENT_SERVERS_MOST = 8, CLIENT_PATIENCE_SECONDS = 60, CLIENT_CACHE_MEBIBYTES = 256 };

/* What a process's clients share. It outlives them. */
struct client_pool {
    struct loop *loop;
    struct workers *workers;
    char name[SYSTEM_NAME_SIZE]; /* set before the first client is opened */
    uint8_t process[SYSTEM_ID_SIZE / 2];
    _Atomic size_t cache_limit, cached_bytes, clients;
    _Atomic uint64_t close_timed_out_at;
};

void client_pool_prepare(struct client_pool *pool, struct loop *loop, struct workers *workers);

struct client_options {
    const char *name;
    struct net_endpoint servers[CLIENT_SERVERS_MOST]; /* of one volume, tried in turn */
    size_t server_count;
    uint16_t device;
    uint16_t device_type;     /* or 0 for any */
    const char *control_unit; /* or null for any */
    uint8_t compression_level;
    bool read_only, fakes_writes, has_key;
    struct secure_key key;
    uint32_t patience_seconds; /* how long a call waits for a server that is away */
};

/* The volume does nothing until `client_start`, so that its user can set `ready` first. */
struct volume *client_create(struct client_pool *pool, const struct client_options *options);
void client_start(struct volume *volume);
