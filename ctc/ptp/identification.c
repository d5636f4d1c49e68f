/* In an exchange the guest writes a header and its XID, and reads a header, our XID, and the word VTAM. It starts the
 * first and third exchanges itself, and the second when we raise attention. */
#include <nettle/des.h>

#include "ctc/ptp/partner.h"

enum { HEADER_SIZE = 8, XID_FIXED_SIZE = 0x31, VECTOR_SIZE = 20, XID_BUFFER_SIZE = 255, SECURITY_VECTOR = 0x56 };
enum { AT_NODE = 2, AT_FIXED_LENGTH = 6, AT_USE = 0x0A, AT_SUBAREA = 0x0E, AT_STATUS = 0x13 };
enum { AT_PATH = 0x1E, AT_PAGE_SIZE = 0x1F, AT_FLAGS = 0x21, AT_READ_MOST = 0x23, AT_TOKEN = 0x25 };
enum { FORMAT_2 = 0x20, WRITE_PATH = 4, READ_PATH = 5, OWN_READ_MOST = 5 * 4096 - 4 };
enum { CONTROL_COMMAND = 0x17, ATTENTION_MILLISECONDS = 1000 };

/* The initial permutation of DES, or its inverse. */
static uint64_t permute(uint64_t bits, bool inverse)
{
    uint64_t result = 0;
    for (unsigned place = 0; place < 64; place++) {
        const unsigned row = place / 8, source = 57 + 2 * (row % 4) - row / 4 - 8 * (place % 8);
        result |= (bits >> (63 - (inverse ? place : source)) & 1) << (63 - (inverse ? source : place));
    }
    return result;
}

/* The rounds of DES without its two permutations, keyed with the guest's start time, over both times combined. */
uint64_t partner_proof(uint64_t guest_started_at, uint64_t started_at)
{
    struct des_ctx cipher;
    uint8_t key[DES_KEY_SIZE], block[DES_BLOCK_SIZE];
    store_be64(key, guest_started_at);
    store_be64(block, permute(guest_started_at ^ started_at, true));
    des_set_key(&cipher, key);
    des_encrypt(&cipher, sizeof block, block, block);
    return permute(load_be64(block), false);
}

static void learn(struct partner *partner, size_t path, struct span xid)
{
    partner->guest_issuer = load_be32(xid.data + AT_TOKEN + 1);
    for (size_t at = xid.data[AT_FIXED_LENGTH]; at + VECTOR_SIZE <= xid.length && xid.data[at]; at += xid.data[at])
        if (xid.data[at + 1] == SECURITY_VECTOR)
            partner->guest_started_at = load_be64(xid.data + at + 4);
    if (xid.data[AT_PATH] == READ_PATH) {
        partner->reader = path;
        partner->guest_read_most = load_be16(xid.data + AT_READ_MOST);
    }
}

static void answer_xid(struct partner *partner, size_t path, struct span guest_xid)
{
    static const uint8_t name[] = {0xE5, 0xE3, 0xC1, 0xD4};
    const enum exchange exchange = partner->paths[path].exchange;
    const bool is_first = exchange == EXCHANGE_FIRST, guest_writes = guest_xid.data[AT_PATH] == WRITE_PATH;
    if (is_first)
        learn(partner, path, guest_xid);

    const uint8_t header[HEADER_SIZE] = {0, exchange != EXCHANGE_THIRD, 0x80, 0x01, 0x00, 0x05, 0x00, 0x10};
    uint8_t xid[XID_BUFFER_SIZE] = {
        FORMAT_2,          XID_FIXED_SIZE + VECTOR_SIZE, [AT_FIXED_LENGTH] = XID_FIXED_SIZE, [AT_USE] = 0x80,
        [AT_FLAGS] = 0x27, [AT_TOKEN] = MPC_TOKEN_MARK};
    store_be32(xid + AT_NODE, 0xFFF00000 | partner->group.members[0].home);
    store_be32(xid + AT_SUBAREA, (uint32_t)(partner->started_at >> 17));
    xid[AT_STATUS] = is_first ? 0 : 7;
    xid[AT_PATH] = guest_writes ? READ_PATH : WRITE_PATH;
    if (is_first && guest_writes) {
        store_be16(xid + AT_PAGE_SIZE, FIRST_PAGE_SIZE);
        store_be16(xid + AT_READ_MOST, OWN_READ_MOST);
    }
    store_be32(xid + AT_TOKEN + 1, is_first ? MPC_OWN_ISSUER : partner->guest_issuer);

    uint8_t *vector = xid + XID_FIXED_SIZE;
    store_be32(vector, VECTOR_SIZE << 24 | SECURITY_VECTOR << 16 | (1 + 2 * CLOCK_SIZE));
    store_be64(vector + 4, partner->started_at);
    store_be64(vector + 4 + CLOCK_SIZE, is_first ? partner->started_at ^ UINT64_C(0xAAAAAAAAAAAAAAAA)
                                                 : partner_proof(partner->guest_started_at, partner->started_at));

    partner_answer(partner, path, (struct span){header, sizeof header});
    partner_answer(partner, path, (struct span){xid, sizeof xid});
    partner_answer(partner, path, (struct span){name, sizeof name});
}

static void begin_exchange(struct partner *partner, struct path *path, bool by_guest)
{
    if (!by_guest) {
        path->exchange = path->exchange ? EXCHANGE_SECOND : EXCHANGE_NONE;
    } else if (path->exchange == EXCHANGE_SECOND) {
        path->exchange = EXCHANGE_THIRD;
    } else {
        path->exchange = EXCHANGE_FIRST;
        evbuffer_drain(path->answers, SIZE_MAX);
        partner_forget_conversations(partner);
    }
}

bool partner_take_identification(struct partner *partner, size_t path, struct span bytes)
{
    if (bytes.length >= HEADER_SIZE && bytes.data[0] == 0 && bytes.data[1] <= 1)
        begin_exchange(partner, &partner->paths[path], bytes.data[1]);
    else if (bytes.length >= XID_FIXED_SIZE && (bytes.data[0] & 0xF0) == FORMAT_2 && partner->paths[path].exchange)
        answer_xid(partner, path, bytes);
    else
        return false;
    return true;
}

void partner_end_exchange(struct partner *partner, size_t index)
{
    struct path *path = &partner->paths[index];
    if (path->exchange == EXCHANGE_FIRST) {
        path->owes_attention = true;
        link_timer_set(&partner->attention_timer, ATTENTION_MILLISECONDS);
    } else if (path->exchange == EXCHANGE_THIRD) {
        path->exchange = EXCHANGE_NONE;
    }
}

void partner_raise_attention(struct link *link)
{
    struct partner *partner = (struct partner *)link;
    for (size_t i = 0; i < PATHS; i++) {
        struct path *path = &partner->paths[i];
        if (path->owes_attention && path->exchange == EXCHANGE_FIRST) {
            path->waiting_command = CONTROL_COMMAND;
            link_signal(link, group_device(&partner->group, i), UNIT_ATTENTION);
        }
        path->owes_attention = false;
    }
}
