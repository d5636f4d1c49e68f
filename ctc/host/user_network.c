/* An IPv4 network behind NAT, made by libslirp out of ordinary sockets, so it needs no privilege. The library is
 * called only under the link's lock. It wants its sockets polled as one changing set, which a thread here does. */
#include <arpa/inet.h>
#include <errno.h>
#include <poll.h>
#include <slirp/libslirp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "ctc/host/uplink.h"

enum { USUAL_GATEWAY = 0x0A000202, GATEWAY_NUMBER = 2, NAME_SERVER_NUMBER = 3, GUEST_NUMBER = 15 };
enum { ARP_FRAME_SIZE = 42, ARP_SENDER = 22, ARP_TARGET = 32, ARP_PARTY_SIZE = 10, ARP_OPERATION = 20, ARP_REPLY = 2 };

struct user_network {
    struct uplink uplink;
    Slirp *slirp;
    pthread_t thread;
    int doorbell;
    bool ending;
    struct pollfd *polled;
    size_t polled_count, polled_room;
    /* At the IP layer we stand in for the guest's Ethernet. */
    bool owes_arp_reply;
    uint8_t arp_reply[ARP_FRAME_SIZE];
    uint8_t frame[ETHERNET_HEADER_SIZE + PACKET_MOST];
};

static const uint8_t stand_in_mac[MAC_SIZE] = {0x02, 0x00, 0x5E, 0x00, 0x00, 0x01};

static void prepare_arp_reply(struct user_network *network, const uint8_t *request)
{
    uint8_t *reply = memcpy(network->arp_reply, request, ARP_FRAME_SIZE);
    memcpy(reply, request + MAC_SIZE, MAC_SIZE);
    memcpy(reply + MAC_SIZE, stand_in_mac, MAC_SIZE);
    store_be16(reply + ARP_OPERATION, ARP_REPLY);
    memcpy(reply + ARP_SENDER, request + ARP_TARGET, ARP_PARTY_SIZE);
    memcpy(reply + ARP_SENDER, stand_in_mac, MAC_SIZE);
    memcpy(reply + ARP_TARGET, request + ARP_SENDER, ARP_PARTY_SIZE);
    network->owes_arp_reply = true;
}

static ssize_t on_frame(const void *bytes, size_t length, void *context)
{
    struct user_network *network = context;
    const uint8_t *frame = bytes;
    const uint16_t type = length > ETHERNET_HEADER_SIZE ? load_be16(frame + ETHERNET_TYPE_OFFSET) : 0;
    if (network->uplink.layer == LAYER_ETHERNET)
        uplink_deliver(&network->uplink, (struct span){frame, length});
    else if (type == TYPE_IPV4)
        uplink_deliver(&network->uplink, (struct span){frame + ETHERNET_HEADER_SIZE, length - ETHERNET_HEADER_SIZE});
    else if (type == TYPE_ARP && length >= ARP_FRAME_SIZE)
        prepare_arp_reply(network, frame);
    return (ssize_t)length;
}

static void ring(void *context)
{
    const struct user_network *network = context;
    eventfd_write(network->doorbell, 1);
}

static bool send_packet(struct uplink *uplink, struct span packet)
{
    struct user_network *network = (struct user_network *)uplink;
    if (uplink->layer == LAYER_IP) {
        memcpy(network->frame + MAC_SIZE, stand_in_mac, MAC_SIZE);
        store_be16(network->frame + ETHERNET_TYPE_OFFSET, ip_type(packet.data));
        memcpy(network->frame + ETHERNET_HEADER_SIZE, packet.data, packet.length);
        packet = (struct span){network->frame, ETHERNET_HEADER_SIZE + packet.length};
    }
    slirp_input(network->slirp, packet.data, (int)packet.length);
    ring(network);
    return true;
}

static const struct {
    int slirp;
    short poll;
} poll_bits[] = {{SLIRP_POLL_IN, POLLIN},
                 {SLIRP_POLL_OUT, POLLOUT},
                 {SLIRP_POLL_PRI, POLLPRI},
                 {SLIRP_POLL_ERR, POLLERR},
                 {SLIRP_POLL_HUP, POLLHUP}};

static int add_poll(int descriptor, int events, void *context)
{
    struct user_network *network = context;
    if (network->polled_count == network->polled_room) {
        network->polled_room = 2 * network->polled_room + 8;
        network->polled = alloc_resize(network->polled, network->polled_room, sizeof *network->polled);
    }
    struct pollfd *entry = &network->polled[network->polled_count];
    *entry = (struct pollfd){.fd = descriptor};
    for (size_t i = 0; i < COUNT_OF(poll_bits); i++)
        entry->events |= events & poll_bits[i].slirp ? poll_bits[i].poll : 0;
    return (int)network->polled_count++;
}

static int polled_events(int index, void *context)
{
    const struct user_network *network = context;
    int events = 0;
    for (size_t i = 0; i < COUNT_OF(poll_bits); i++)
        events |= network->polled[index].revents & poll_bits[i].poll ? poll_bits[i].slirp : 0;
    return events;
}

static void *serve(void *context)
{
    struct user_network *network = context;
    struct link *link = network->uplink.link;
    pthread_setname_np(pthread_self(), "user network");
    link_lock(link);
    while (!network->ending) {
        uint32_t milliseconds = network->owes_arp_reply ? 0 : INT32_MAX;
        eventfd_t rings;
        network->polled_count = 0;
        add_poll(network->doorbell, SLIRP_POLL_IN, network);
        slirp_pollfds_fill(network->slirp, &milliseconds, add_poll, network);
        link_unlock(link);
        const int ready = poll(network->polled, network->polled_count, (int)milliseconds);
        eventfd_read(network->doorbell, &rings);
        link_lock(link);
        if (network->owes_arp_reply) {
            network->owes_arp_reply = false;
            slirp_input(network->slirp, network->arp_reply, ARP_FRAME_SIZE);
        }
        slirp_pollfds_poll(network->slirp, ready < 0, polled_events, network);
    }
    link_unlock(link);
    return NULL;
}

static void on_guest_error(const char *message, void *context)
{
    const struct user_network *network = context;
    link_note(network->uplink.link, "the guest sent a bad packet: %s", message);
}

static int64_t read_clock(void *context)
{
    (void)context;
    return (int64_t)clock_now();
}

static void on_descriptor(int descriptor, void *context)
{
    (void)descriptor, (void)context;
}

/* Timers are for IPv6 alone, which is off, but the library frees a null one. */
static void free_timer(void *timer, void *context)
{
    (void)timer, (void)context;
}

/* Every address that the guest uses is reached already. */
static bool add_route(struct uplink *uplink, uint32_t address, uint32_t netmask, struct error *error)
{
    (void)uplink, (void)address, (void)netmask, (void)error;
    return true;
}

static void destroy(struct user_network *network)
{
    if (network->slirp)
        slirp_cleanup(network->slirp);
    close(network->doorbell);
    free(network->polled);
    free(network);
}

static void close_network(struct uplink *uplink)
{
    struct user_network *network = (struct user_network *)uplink;
    struct link *link = uplink->link;
    link_lock(link);
    network->ending = true;
    ring(network);
    link_unlock(link);
    pthread_join(network->thread, NULL);
    /* The library sends last packets as it closes its connections. */
    link_lock(link);
    destroy(network);
    link_unlock(link);
}

static struct in_addr in_address(uint32_t address)
{
    return (struct in_addr){htonl(address)};
}

static SlirpConfig plan(const struct host_settings *settings)
{
    const uint32_t netmask = 0xFFFFFF00;
    const uint32_t beside_guest =
        (settings->guest & netmask) + GATEWAY_NUMBER - ((settings->guest & ~netmask) == GATEWAY_NUMBER);
    const uint32_t gateway = settings->host ? settings->host : settings->guest ? beside_guest : USUAL_GATEWAY;
    const uint32_t base = gateway & netmask;
    const uint32_t guest = settings->guest ? settings->guest : base + GUEST_NUMBER + (gateway == base + GUEST_NUMBER);
    uint32_t name_server = base + NAME_SERVER_NUMBER;
    while (name_server == gateway || name_server == guest)
        name_server++;
    return (SlirpConfig){.version = 1,
                         .in_enabled = true,
                         .vnetwork = in_address(base),
                         .vnetmask = in_address(netmask),
                         .vhost = in_address(gateway),
                         .vdhcp_start = in_address(guest),
                         .vnameserver = in_address(name_server),
                         .if_mtu = settings->mtu,
                         .if_mru = settings->mtu};
}

static bool add_forwards(struct user_network *network, const struct host_settings *settings, struct in_addr guest,
                         struct error *error)
{
    for (const struct port_forward *each = settings->forwards; each < settings->forwards + settings->forward_count;
         each++)
        if (slirp_add_hostfwd(network->slirp, each->udp, in_address(each->host), each->host_port,
                              each->guest ? in_address(each->guest) : guest, each->guest_port) != 0)
            return FAIL(error,
                        "cannot listen on port %u for forwarding: %s; stop the program that has it, or choose another",
                        each->host_port, strerror(errno));
    return true;
}

struct uplink *user_network_open(const struct uplink *base, const struct host_settings *settings, struct error *error)
{
    static const struct uplink_ops ops = {send_packet, add_route, close_network};
    static const SlirpCb callbacks = {.send_packet = on_frame,
                                      .guest_error = on_guest_error,
                                      .clock_get_ns = read_clock,
                                      .timer_free = free_timer,
                                      .register_poll_fd = on_descriptor,
                                      .unregister_poll_fd = on_descriptor,
                                      .notify = ring};
    const SlirpConfig config = plan(settings);
    struct user_network *network = NEW(struct user_network);
    network->uplink = *base;
    network->uplink.ops = &ops;
    snprintf(network->uplink.name, sizeof network->uplink.name, "user network");
    network->uplink.host_address = ntohl(config.vhost.s_addr);
    network->doorbell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    network->slirp = network->doorbell < 0 ? NULL : slirp_new(&config, &callbacks, network);
    error_set(error, "cannot start the user-mode network; raise the limits on open files and threads");
    if (!network->slirp || !add_forwards(network, settings, config.vdhcp_start, error) ||
        pthread_create(&network->thread, NULL, serve, network) != 0) {
        destroy(network);
        return NULL;
    }
    return &network->uplink;
}
