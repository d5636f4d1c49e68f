/* In a queue, each packet follows a 32-byte header whose first byte is 2 at layer 2, and 1 at layer 3. */
#include "ctc/block.h"
#include "ctc/qeth/card.h"

enum { HEADER_SIZE = 32, HEADER_OF_IP = 1, HEADER_OF_ETHERNET = 2 };
enum {
    ETHERNET_CAST_AT = 3,
    ETHERNET_LENGTH_AT = 6,
    ETHERNET_MULTICAST = 1,
    ETHERNET_BROADCAST = 2,
    ETHERNET_UNICAST = 4
};
enum { IP_FLAGS_AT = 1, IP_LENGTH_AT = 8, IP_MULTICAST = 4, IP_BROADCAST = 5, IP_UNICAST = 6 };
enum { IP_WITH_ETHERNET_HEADER = 0x10, IP_VERSION_6 = 0x80 };

static uint8_t ip_flags(const uint8_t *packet)
{
    if (ip_type(packet) == TYPE_IPV6)
        return IP_VERSION_6 | (packet[IPV6_DESTINATION] == 0xFF ? IP_MULTICAST : IP_UNICAST);
    const uint32_t destination = load_be32(packet + IPV4_DESTINATION);
    return destination == UINT32_MAX ? IP_BROADCAST : destination >> 28 == 0xE ? IP_MULTICAST : IP_UNICAST;
}

void card_deliver(struct card *card)
{
    if (card->qdio.active && qdio_fill(&card->qdio, card->inbound, &card->group.link.dropped))
        link_interrupt(&card->group.link, card->qdio.device);
}

void card_receive(void *context, struct span packet)
{
    struct card *card = context;
    const bool is_cut_short =
        card->layer == LAYER_IP && ip_type(packet.data) == TYPE_IPV6 && packet.length < IPV6_HEADER_SIZE;
    if (!card->started || is_cut_short || evbuffer_get_length(card->inbound) >= GROUP_QUEUE_MOST ||
        packet.length > UINT16_MAX - HEADER_SIZE) {
        card->group.link.dropped++;
        return;
    }
    uint8_t headers[QUEUED_HEADER_SIZE + HEADER_SIZE] = {0}, *header = headers + QUEUED_HEADER_SIZE;
    store_be16(headers, (uint16_t)(HEADER_SIZE + packet.length));
    if (card->layer == LAYER_IP) {
        header[0] = HEADER_OF_IP;
        header[IP_FLAGS_AT] = ip_flags(packet.data);
        store_be16(header + IP_LENGTH_AT, (uint16_t)packet.length);
    } else {
        const bool is_broadcast = load_be32(packet.data) == UINT32_MAX;
        header[0] = HEADER_OF_ETHERNET;
        header[ETHERNET_CAST_AT] = is_broadcast         ? ETHERNET_BROADCAST
                                   : packet.data[0] & 1 ? ETHERNET_MULTICAST
                                                        : ETHERNET_UNICAST;
        store_be16(header + ETHERNET_LENGTH_AT, (uint16_t)packet.length);
    }
    evbuffer_add(card->inbound, headers, sizeof headers);
    evbuffer_add(card->inbound, packet.data, packet.length);
    card_deliver(card);
}

/* At layer 3 a guest still looks for IPv6 neighbours itself, and a tunnel has none: so we answer for all of them. */
static bool answer_solicitation(struct card *card, struct span packet)
{
    enum { ICMP = 58, SOLICITATION = 135, ADVERTISEMENT = 136, TARGET = 8, OPTION = 24, MESSAGE_SIZE = 32 };
    static const uint8_t unspecified[16], option[] = {2, 1, 0x02, 0x00, 0x5E, 0x00, 0x00, 0x02};
    if (packet.length < IPV6_HEADER_SIZE + OPTION || packet.data[6] != ICMP ||
        packet.data[IPV6_HEADER_SIZE] != SOLICITATION)
        return false;
    /* With no source, it is only asking whether its own address is free. */
    if (memcmp(packet.data + IPV6_SOURCE, unspecified, sizeof unspecified) == 0)
        return true;
    const uint8_t *target = packet.data + IPV6_HEADER_SIZE + TARGET;
    uint8_t reply[IPV6_HEADER_SIZE + MESSAGE_SIZE] = {0x60, 0, 0, 0, 0, MESSAGE_SIZE, ICMP, UINT8_MAX};
    uint8_t *message = reply + IPV6_HEADER_SIZE;
    memcpy(reply + IPV6_SOURCE, target, 16);
    memcpy(reply + IPV6_DESTINATION, packet.data + IPV6_SOURCE, 16);
    message[0] = ADVERTISEMENT;
    message[4] = 0xE0; /* from a router, solicited, and overriding */
    memcpy(message + TARGET, target, 16);
    memcpy(message + OPTION, option, sizeof option);
    store_be16(message + 2, (uint16_t)~ip_sum(reply + IPV6_SOURCE, sizeof reply - IPV6_SOURCE, MESSAGE_SIZE + ICMP));
    card_receive(card, (struct span){reply, sizeof reply});
    return true;
}

static void send_packet(struct card *card, const uint8_t *header, struct span packet)
{
    const enum layer layer = header[0] == HEADER_OF_IP ? LAYER_IP : LAYER_ETHERNET;
    if (layer == LAYER_IP && (header[IP_FLAGS_AT] & IP_WITH_ETHERNET_HEADER)) {
        const bool is_ipv6 =
            packet.length > ETHERNET_HEADER_SIZE && load_be16(packet.data + ETHERNET_TYPE_OFFSET) == TYPE_IPV6;
        packet = (struct span){packet.data + ETHERNET_HEADER_SIZE, is_ipv6 ? packet.length - ETHERNET_HEADER_SIZE : 0};
        if (layer == card->layer && answer_solicitation(card, packet))
            return;
    }
    if (card->uplink && layer == card->layer)
        uplink_send(card->uplink, packet);
    else
        card->group.link.dropped++;
}

static void send_packets(void *context, struct span bytes)
{
    struct card *card = context;
    while (bytes.length >= HEADER_SIZE && (bytes.data[0] == HEADER_OF_IP || bytes.data[0] == HEADER_OF_ETHERNET)) {
        const size_t length =
            load_be16(bytes.data + (bytes.data[0] == HEADER_OF_IP ? IP_LENGTH_AT : ETHERNET_LENGTH_AT));
        if (length > bytes.length - HEADER_SIZE)
            break;
        send_packet(card, bytes.data, (struct span){bytes.data + HEADER_SIZE, length});
        bytes = (struct span){bytes.data + HEADER_SIZE + length, bytes.length - HEADER_SIZE - length};
    }
    card->group.link.dropped += bytes.length >= HEADER_SIZE;
}

void card_send_queued(struct card *card, uint32_t queue_mask)
{
    for (uint32_t queue = 0; queue < card->qdio.output_count; queue++)
        if ((queue_mask << queue & 0x80000000) && qdio_drain(&card->qdio, queue, send_packets, card))
            link_interrupt(&card->group.link, card->qdio.device);
}
