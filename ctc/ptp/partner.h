/* What the files of this folder share: the system that the guest thinks it is connected to. Functions are called with
 * the link's lock held.
 *
 * On each path the two exchange identifications three times. Messages then connect their managers, connect their IP
 * protocols, and start each family of addresses. */
#pragma once

#include "ctc/block.h"
#include "ctc/host/group.h"
#include "ctc/mpc.h"

enum { PATHS = 2, FIRST_PAGE_SIZE = 4092, CLOCK_SIZE = 8, PROTOCOL_IP = 0x08 };

enum exchange { EXCHANGE_NONE, EXCHANGE_FIRST, EXCHANGE_SECOND, EXCHANGE_THIRD };

struct path {
    struct evbuffer *answers; /* in the form of ctc/block.h */
    enum exchange exchange;
    bool owes_attention;
    uint8_t waiting_command; /* what Sense Command Byte shows */
};

/* The managers' conversation, or the protocols'. */
struct conversation {
    uint32_t sequence;
    uint32_t guest_filter, guest_connection; /* tokens */
};

struct partner {
    struct group group;
    struct host_settings settings;
    struct uplink *uplink;
    struct link_timer attention_timer;
    struct path paths[PATHS];
    size_t reader; /* the path that the guest reads from */
    uint64_t started_at, guest_started_at;
    uint32_t guest_issuer;
    uint16_t guest_read_most;

    struct conversation managers, protocols;
    uint32_t sequence;
    uint16_t questions;
    bool carries[2]; /* IPv4, IPv6 */
    struct evbuffer *packets;
    uint8_t message[BLOCK_MOST], joined[BLOCK_MOST], block[BLOCK_MOST];
};

/* ptp.c */

void partner_answer(struct partner *partner, size_t path, struct span answer);

/* identification.c */

/* Our answer to the guest's challenge. */
uint64_t partner_proof(uint64_t guest_started_at, uint64_t started_at);
/* False if the bytes are no part of an exchange. */
bool partner_take_identification(struct partner *partner, size_t path, struct span bytes);
/* The guest has read the last answer on a path. */
void partner_end_exchange(struct partner *partner, size_t index);
void partner_raise_attention(struct link *link);

/* conversation.c */

void partner_take_request(struct partner *partner, const struct mpc_request *request);
void partner_forget_conversations(struct partner *partner);
