/* Linux's TUN and TAP interfaces. One that exists already is used as its owner set it up, unless addresses are given.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <net/route.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/alloc.h"
#include "ctc/host/uplink.h"

/* After the C library's headers, whose definitions they then leave alone. */
#include <linux/if_tun.h>
#include <linux/ipv6.h>

enum { PACKETS_PER_TURN = 64 };

struct tunnel {
    struct uplink uplink;
    int descriptor;
    bool is_ready_made;
    struct event *readable;
    uint8_t packet[PACKET_MOST];
};

static bool control(const struct tunnel *tunnel, int family, unsigned long request, void *argument, const char *what,
                    struct error *error)
{
    const int socket_for_control = socket(family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    const bool done = socket_for_control >= 0 && (ioctl(socket_for_control, request, argument) == 0 || errno == EEXIST);
    if (!done)
        error_set(error,
                  "cannot set the %s of %s: %s; check it, or set the interface up beforehand and give only its name",
                  what, tunnel->uplink.name, strerror(errno));
    close(socket_for_control);
    return done;
}

static struct ifreq request_for(const char *name)
{
    struct ifreq request = {0};
    memcpy(request.ifr_name, name, IF_NAMESIZE);
    return request;
}

static struct sockaddr socket_address(uint32_t address)
{
    const struct sockaddr_in inet = {.sin_family = AF_INET, .sin_addr = {htonl(address)}};
    struct sockaddr general;
    memcpy(&general, &inet, sizeof general);
    return general;
}

static bool set_address(const struct tunnel *tunnel, unsigned long which, uint32_t address, const char *what,
                        struct error *error)
{
    struct ifreq request = request_for(tunnel->uplink.name);
    request.ifr_addr = socket_address(address);
    return control(tunnel, AF_INET, which, &request, what, error);
}

static bool add_route(struct uplink *uplink, uint32_t network, uint32_t netmask, struct error *error)
{
    const struct tunnel *tunnel = (struct tunnel *)uplink;
    struct rtentry route = {.rt_dst = socket_address(network & netmask),
                            .rt_genmask = socket_address(netmask),
                            .rt_flags = RTF_UP | (netmask == UINT32_MAX ? RTF_HOST : 0),
                            .rt_dev = uplink->name};
    return tunnel->is_ready_made || control(tunnel, AF_INET, SIOCADDRT, &route, "route", error);
}

static bool configure_ipv4(struct tunnel *tunnel, const struct host_settings *settings, struct error *error)
{
    const uint32_t netmask = settings->netmask ? settings->netmask : UINT32_MAX;
    if (settings->host && !(set_address(tunnel, SIOCSIFADDR, settings->host, "address", error) &&
                            set_address(tunnel, SIOCSIFNETMASK, netmask, "netmask", error)))
        return false;
    return !settings->guest || add_route(&tunnel->uplink, settings->guest, UINT32_MAX, error);
}

static bool configure_ipv6(const struct tunnel *tunnel, const struct host_settings *settings, struct error *error)
{
    const int index = (int)if_nametoindex(tunnel->uplink.name);
    struct in6_ifreq address = {.ifr6_prefixlen = settings->host6.bits, .ifr6_ifindex = index};
    struct in6_rtmsg route = {.rtmsg_dst_len = 128, .rtmsg_flags = RTF_UP | RTF_HOST, .rtmsg_ifindex = index};
    memcpy(&address.ifr6_addr, settings->host6.bytes, sizeof address.ifr6_addr);
    memcpy(&route.rtmsg_dst, settings->guest6.bytes, sizeof route.rtmsg_dst);
    return (!settings->host6.given || control(tunnel, AF_INET6, SIOCSIFADDR, &address, "IPv6 address", error)) &&
           (!settings->guest6.given || control(tunnel, AF_INET6, SIOCADDRT, &route, "IPv6 route", error));
}

static bool configure(struct tunnel *tunnel, const struct host_settings *settings, struct error *error)
{
    struct ifreq size = request_for(tunnel->uplink.name), flags = size;
    size.ifr_mtu = (int)settings->mtu;
    if ((settings->mtu && !control(tunnel, AF_INET, SIOCSIFMTU, &size, "MTU", error)) ||
        !control(tunnel, AF_INET, SIOCGIFFLAGS, &flags, "state", error))
        return false;
    flags.ifr_flags |= IFF_UP;
    return control(tunnel, AF_INET, SIOCSIFFLAGS, &flags, "state", error) && configure_ipv4(tunnel, settings, error) &&
           configure_ipv6(tunnel, settings, error);
}

static bool attach(struct tunnel *tunnel, const struct host_settings *settings, struct error *error)
{
    const bool is_tun = tunnel->uplink.layer == LAYER_IP, exists = if_nametoindex(settings->interface);
    struct ifreq request = request_for(settings->interface);
    request.ifr_flags = (is_tun ? IFF_TUN : IFF_TAP) | IFF_NO_PI;
    tunnel->descriptor = open(settings->device, O_RDWR | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (tunnel->descriptor < 0)
        return FAIL(error, "cannot open %s: %s; get access to it, or give `user` as the device", settings->device,
                    strerror(errno));
    if (ioctl(tunnel->descriptor, TUNSETIFF, &request) != 0)
        return exists
                   ? FAIL(error, "cannot use %s: %s; it must be a %s interface of this user that nothing else has open",
                          settings->interface, strerror(errno), is_tun ? "TUN" : "TAP")
                   : FAIL(error,
                          "cannot make an interface: %s; run with CAP_NET_ADMIN, name one that is ready, or "
                          "give `user` as the device",
                          strerror(errno));
    memcpy(tunnel->uplink.name, request.ifr_name, IF_NAMESIZE);
    tunnel->is_ready_made = exists && !settings->host && !settings->host6.given;
    return tunnel->is_ready_made || configure(tunnel, settings, error);
}

static uint32_t own_address(const struct tunnel *tunnel)
{
    struct ifreq request = request_for(tunnel->uplink.name);
    struct sockaddr_in inet = {0};
    if (control(tunnel, AF_INET, SIOCGIFADDR, &request, "address", &(struct error){0}))
        memcpy(&inet, &request.ifr_addr, sizeof inet);
    return ntohl(inet.sin_addr.s_addr);
}

static void on_readable(evutil_socket_t descriptor, short what, void *context)
{
    (void)what;
    struct tunnel *tunnel = context;
    struct link *link = tunnel->uplink.link;
    ssize_t length = 0;
    link_lock(link);
    for (int i = 0; i < PACKETS_PER_TURN && (length = read(descriptor, tunnel->packet, PACKET_MOST)) > 0; i++)
        uplink_deliver(&tunnel->uplink, (struct span){tunnel->packet, (size_t)length});
    if (length < 0 && errno != EAGAIN && errno != EINTR) {
        link_went_down(link, "the interface has gone; attach the adapter again");
        event_del(tunnel->readable);
    }
    link_unlock(link);
}

static bool send_packet(struct uplink *uplink, struct span packet)
{
    return write(((struct tunnel *)uplink)->descriptor, packet.data, packet.length) > 0;
}

static void close_tunnel(struct uplink *uplink)
{
    struct tunnel *tunnel = (struct tunnel *)uplink;
    if (tunnel->readable)
        event_free(tunnel->readable);
    if (tunnel->descriptor >= 0)
        close(tunnel->descriptor);
    free(tunnel);
}

struct uplink *tunnel_open(const struct uplink *base, const struct host_settings *settings, struct error *error)
{
    static const struct uplink_ops ops = {send_packet, add_route, close_tunnel};
    struct tunnel *tunnel = NEW(struct tunnel);
    tunnel->uplink = *base;
    tunnel->uplink.ops = &ops;
    if (!attach(tunnel, settings, error)) {
        close_tunnel(&tunnel->uplink);
        return NULL;
    }
    tunnel->uplink.host_address = own_address(tunnel);
    tunnel->readable =
        event_new(loop_base(base->link->loop), tunnel->descriptor, EV_READ | EV_PERSIST, on_readable, tunnel);
    event_add(tunnel->readable, NULL);
    return &tunnel->uplink;
}
