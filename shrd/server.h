/* The shared-device server. Any thread but the loop's may call. */
#pragma once

#include "base/loop.h"
#include "base/net.h"
#include "dasd/arbiter.h"

enum { SHRD_DEFAULT_PORT = 3990 };

struct shrd_server;

/* It listens nowhere yet, so that volumes can be exported first. */
struct shrd_server *shrd_server_create(struct loop *loop);
/* Withdraws every volume. */
void shrd_server_destroy(struct shrd_server *server);

/* Listens at `address`, in place of any earlier one, and on the port's Unix socket. Null stops listening. */
bool shrd_server_listen(struct shrd_server *server, const struct net_endpoint *address, struct error *error);

/* Serves a volume as device `number` until it is withdrawn, which must come before the volume is closed. */
bool shrd_server_export(struct shrd_server *server, uint16_t number, struct arbiter *arbiter, struct error *error);
void shrd_server_withdraw(struct shrd_server *server, uint16_t number);

/* A new array with an object for each volume: its device number, the arbiter's state and its clients. */
json_t *shrd_server_describe(struct shrd_server *server);
