/* Facts about IP packets and Ethernet frames. */
#pragma once

#include <stdbool.h>

#include "base/bytes.h"

enum ethernet_type { TYPE_IPV4 = 0x0800, TYPE_ARP = 0x0806, TYPE_IPV6 = 0x86DD };
enum { MAC_SIZE = 6, ETHERNET_TYPE_OFFSET = 12, ETHERNET_HEADER_SIZE = 14 };
enum { IPV4_HEADER_LEAST = 20, IPV4_HEADER_MOST = 60, IPV4_SOURCE = 12, IPV4_DESTINATION = 16 };
enum { IPV6_HEADER_SIZE = 40, IPV6_SOURCE = 8, IPV6_DESTINATION = 24 };

static inline uint16_t ip_type(const uint8_t *packet)
{
    return packet[0] >> 4 == 6 ? TYPE_IPV6 : TYPE_IPV4;
}

/* The Internet checksum's sum, before it is complemented. `length` is even. */
static inline uint16_t ip_sum(const uint8_t *bytes, size_t length, uint32_t sum)
{
    for (size_t i = 0; i < length; i += 2)
        sum += load_be16(bytes + i);
    while (sum >> 16)
        sum = (sum & 0xFFFF) + (sum >> 16);
    return (uint16_t)sum;
}

/* The length of the IP packet that these bytes begin, or 0 if they do not hold a whole, sound header. */
static inline size_t ip_packet_length(struct span start)
{
    if (start.length >= IPV6_HEADER_SIZE && start.data[0] >> 4 == 6)
        return IPV6_HEADER_SIZE + load_be16(start.data + 4);
    if (start.length < IPV4_HEADER_LEAST || start.data[0] >> 4 != 4)
        return 0;
    const size_t header = (size_t)(start.data[0] & 0x0F) * 4, total = load_be16(start.data + 2);
    const bool sound = header >= IPV4_HEADER_LEAST && header <= start.length && header <= total;
    return sound && ip_sum(start.data, header, 0) == 0xFFFF ? total : 0;
}
