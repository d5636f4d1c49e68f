/* The shared-device server. Any thread but the loop's may call. */
#pragma once

#include "base/loop.h"
#include "dasd/arbiter.h"
#include "shrd/access.h"
#include "shrd/wire.h"

enum { SHRD_FENCE_SECONDS = 10, SHRD_FENCE_SECONDS_MOST = 3600 };

struct shrd_server;

/* It listens nowhere yet, so that volumes can be exported first. */
struct shrd_server *shrd_server_create(struct loop *loop);
/* Withdraws every volume. */
void shrd_server_destroy(struct shrd_server *server);

/* Listens at `address`, in place of any earlier one, and on the port's Unix socket. Null listens nowhere.
 * The first call starts the wait for systems that held a volume before a restart. */
bool shrd_server_listen(struct shrd_server *server, const struct net_endpoint *address, struct error *error);

/* Also closes connections that the new rules would not have admitted as they are. */
void shrd_server_set_access(struct shrd_server *server, const struct access *access);
/* How long a silent system keeps what it holds. Set it before listening. */
void shrd_server_set_fence_time(struct shrd_server *server, uint32_t seconds);

/* Serves a volume as device `number` until it is withdrawn, which must come before the volume is closed. */
bool shrd_server_export(struct shrd_server *server, uint16_t number, struct arbiter *arbiter, struct error *error);
void shrd_server_withdraw(struct shrd_server *server, uint16_t number);

/* Cuts off the system of this name, or every one at this address, and keeps it out; or lets it in again.
 * Fencing returns the number of sessions ended, and unfencing the number of fences lifted. */
size_t shrd_server_fence(struct shrd_server *server, const char *system, bool fenced);

/* Stops writes to every local volume between channel programs, for at most `seconds`. Waits until all are still. */
bool shrd_server_hold(struct shrd_server *server, uint32_t seconds, struct error *error);
/* False if there was no hold, or it had lapsed. */
bool shrd_server_release(struct shrd_server *server);

/* A new array with an object for each volume: its device number, the arbiter's state and its clients. */
json_t *shrd_server_describe(struct shrd_server *server);
/* A new array of the names that are fenced. */
json_t *shrd_server_fenced(struct shrd_server *server);
