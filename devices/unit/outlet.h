/* Where a printer's or punch's output goes: a file, a program or a socket's client. The device locks every call. */
#pragma once

#include <pthread.h>

#include "devices/notifier.h"

struct outlet;

struct outlet_ops {
    /* A descriptor for the next bytes, opened now if need be; or -1. A write to it may find it full. */
    int (*descriptor)(struct outlet *outlet, struct error *error);
    /* Ends the present file, program or connection. A later `descriptor` starts afresh. */
    bool (*release)(struct outlet *outlet, struct error *error);
    void (*describe)(struct outlet *outlet, json_t *state);
    /* After `release`, and without the device's lock. */
    void (*destroy)(struct outlet *outlet);
};

struct outlet {
    const struct outlet_ops *ops;
};

/* Unless `append` is set, the first write moves a file that has contents to NAME_1.EXT, that one to NAME_2.EXT, and so
 * on. Until then the file is left as it is. */
bool file_outlet_check(const char *path, struct error *error);
struct outlet *file_outlet_open(const char *path, bool append, struct error *error);
/* After `release`: what follows goes to the file that a guest calls `name`, in the same folder and with the same
 * extension. An empty name is the operator's own file. */
void file_outlet_name(struct outlet *outlet, const char *name);
/* These two do nothing to an outlet of another kind. */
void file_outlet_save(struct outlet *outlet, json_t *state);
void file_outlet_restore(struct outlet *outlet, const json_t *state);

/* The shell runs `command` at the first write. What it prints goes to the log. */
bool pipe_outlet_check(const char *command, struct error *error);
struct outlet *pipe_outlet_open(const char *command, const struct device *device);

/* A client that connects gives device end. `lock` is the device's; `previous` is the outlet to be replaced, or null. */
struct socket_outlet_owner {
    const struct device *device;
    struct loop *loop;
    struct notifier *notifier;
    pthread_mutex_t *lock;
};

struct outlet *socket_outlet_open(const char *place, struct outlet *previous, struct socket_outlet_owner owner,
                                  struct error *error);
