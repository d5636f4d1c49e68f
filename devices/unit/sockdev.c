#include "devices/unit/sockdev.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/net.h"

bool sockdev_check(const char *place, struct error *error)
{
    struct net_endpoint endpoint;
    struct net_address address;
    return strchr(place, '/') ? net_unix_address(place, &address, error)
                              : net_parse_endpoint(place, 0, &endpoint, error);
}

bool sockdev_open(struct sockdev *sockdev, const char *place, struct sockdev *previous, struct error *error)
{
    struct net_endpoint endpoint;
    int listener = -1;
    if (previous && previous->place && strcmp(previous->place, place) == 0)
        listener = fcntl(previous->listener, F_DUPFD_CLOEXEC, 0);
    if (listener >= 0)
        previous->place[0] = '\0'; /* so that it does not remove the socket's file */
    else if (strchr(place, '/'))
        listener = net_listen_unix(place, error);
    else if (net_parse_endpoint(place, 0, &endpoint, error))
        listener = net_listen(&endpoint, error);
    *sockdev = (struct sockdev){listener < 0 ? NULL : alloc_string(place), listener};
    return listener >= 0;
}

void sockdev_close(struct sockdev *sockdev)
{
    if (!sockdev->place)
        return;
    if (strchr(sockdev->place, '/'))
        unlink(sockdev->place);
    close(sockdev->listener);
    free(sockdev->place);
}
