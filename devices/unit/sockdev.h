/* The listening socket of a `sockdev` device: PORT, HOST:PORT, or a path with a slash in it. */
#pragma once

#include "base/error.h"

struct sockdev {
    char *place; /* null for a device that has no socket */
    int listener;
};

bool sockdev_check(const char *place, struct error *error);

/* If `previous` listens in the same place, its socket carries over with the clients that wait. It may be null. */
bool sockdev_open(struct sockdev *sockdev, const char *place, struct sockdev *previous, struct error *error);
void sockdev_close(struct sockdev *sockdev);
