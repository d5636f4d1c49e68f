/* At each level both sides enable themselves with a bid. The higher bidder sets the connection up, and the other
 * confirms it. Over the protocols' connection each side then asks to start a family, and tells its address. */
#include "ctc/ptp/partner.h"

enum { PROTOCOL_CONTROL = 0x7E, FILTER_FORM = 0x01, MANAGER_FLOW = 0xC8, PROTOCOL_FLOW = 0x40 };
enum { OFFER_SIZE = 40, OFFER_FLAGS = 1, OFFER_IS_IPV6 = 0x08, OFFER_ADDRESS = 8, ADDRESS_SIZE = 16 };

/* A question or its answer: action, direction, 1, IP version; a number, a result; an address. */
enum { QUESTION_SIZE = 24, AT_NUMBER = 4, AT_RESULT = 6, AT_ADDRESS = 8 };
enum { ACTION_START = 0x01, ACTION_STOP = 0x02, ACTION_ADDRESS = 0x11, ASKS = 0x80, ANSWERS = 0x01 };
enum { RESULT_ADDRESS_IS_OURS = 12 };

static const uint8_t link_local_address[ADDRESS_SIZE] = {0xFE, 0x80, [8] = 0x48, 0x50, 0x58, [15] = 0x01};

static void send_message(struct partner *partner, const struct mpc_request *request)
{
    uint8_t message[MPC_HEADERS_SIZE + MPC_UNIT_MOST];
    mpc_write_headers(message, ++partner->sequence, FIRST_PAGE_SIZE, request);
    memcpy(message + MPC_HEADERS_SIZE, request->data.data, request->data.length);
    partner_answer(partner, partner->reader, (struct span){message, MPC_HEADERS_SIZE + request->data.length});
}

static bool is_managers(const struct partner *partner, const struct conversation *conversation)
{
    return conversation == &partner->managers;
}

static void send_unit(struct partner *partner, struct conversation *conversation, uint32_t acknowledged,
                      const struct mpc_unit *unit)
{
    const uint32_t token =
        is_managers(partner, conversation) ? partner->guest_issuer : partner->managers.guest_connection;
    send_message(partner, &(struct mpc_request){MPC_TO_PROTOCOL,
                                                PROTOCOL_CONTROL,
                                                ++conversation->sequence,
                                                acknowledged,
                                                token,
                                                {unit->bytes, unit->length}});
}

/* The protocols' bid is an address, and one of IPv4 beats any of IPv6. */
static const uint8_t *add_offer(const struct partner *partner, struct mpc_unit *unit)
{
    uint8_t *offer = mpc_add_element(unit, MPC_USER_DATA, OFFER_SIZE);
    store_be64(offer, 0x0290000000004000);
    if (partner->uplink->host_address) {
        store_be32(offer + OFFER_ADDRESS, partner->uplink->host_address);
    } else {
        offer[OFFER_FLAGS] |= OFFER_IS_IPV6;
        memcpy(offer + OFFER_ADDRESS, link_local_address, ADDRESS_SIZE);
    }
    return offer;
}

static bool bid_for_protocols(const struct partner *partner, struct span request, struct mpc_unit *unit)
{
    const struct span theirs = mpc_element(request, MPC_USER_DATA, OFFER_ADDRESS + ADDRESS_SIZE);
    mpc_add_filter(unit, PROTOCOL_IP, FILTER_FORM, MPC_OWN_FILTER);
    const uint8_t *ours = add_offer(partner, unit);
    if (theirs.length && ((theirs.data[OFFER_FLAGS] ^ ours[OFFER_FLAGS]) & OFFER_IS_IPV6))
        return theirs.data[OFFER_FLAGS] & OFFER_IS_IPV6;
    return !theirs.length || memcmp(ours + OFFER_ADDRESS, theirs.data + OFFER_ADDRESS, ADDRESS_SIZE) >= 0;
}

/* The managers' bid is the time of day, so ours can always be the later. */
static bool bid_for_managers(struct span request, struct mpc_unit *unit)
{
    static const uint8_t protocols[] = {0x00, 0x09, 0x00, 0x06, 0x04, 0x01, 0x03, 0x04, PROTOCOL_IP};
    const struct span theirs = mpc_element(request, MPC_USER_DATA, CLOCK_SIZE);
    const uint64_t their_time = theirs.length ? load_be64(theirs.data) : 0, our_time = their_time + 1;
    mpc_add_filter(unit, PROTOCOL_CONTROL, FILTER_FORM, MPC_OWN_FILTER + 1);
    store_be64(mpc_add_element(unit, MPC_USER_DATA, CLOCK_SIZE), our_time);
    memcpy(mpc_add_element(unit, MPC_PROTOCOLS, sizeof protocols), protocols, sizeof protocols);
    return our_time > their_time;
}

/* Sets a connection up, or confirms the guest's. */
static void connect_with(struct partner *partner, struct conversation *conversation, const struct mpc_request *request,
                         enum mpc_unit_code code)
{
    const bool managers = is_managers(partner, conversation), sets_up = code == MPC_SET_UP;
    const uint32_t own = managers ? MPC_OWN_MANAGER : MPC_OWN_DATA;
    struct mpc_unit unit;
    mpc_begin_unit(&unit, code);
    mpc_add_token(&unit, MPC_CONNECTION, sets_up ? own : conversation->guest_connection);
    mpc_add_token(&unit, sets_up ? MPC_FILTER_TOKEN : MPC_OWN_CONNECTION, sets_up ? conversation->guest_filter : own);
    *mpc_add_element(&unit, sets_up ? MPC_FLOW : MPC_CONFIRMED_FLOW, sets_up ? 2 : 4) =
        managers ? MANAGER_FLOW : PROTOCOL_FLOW;
    if (!managers)
        add_offer(partner, &unit);
    send_unit(partner, conversation, request->sequence, &unit);
}

static void enable(struct partner *partner, struct conversation *conversation, const struct mpc_request *request)
{
    const struct span filter = mpc_element(request->data, MPC_FILTER, 7);
    struct mpc_unit unit;
    conversation->guest_filter = filter.length ? load_be32(filter.data + 3) : 0;
    mpc_begin_unit(&unit, MPC_ENABLE);
    const bool wins = is_managers(partner, conversation) ? bid_for_managers(request->data, &unit)
                                                         : bid_for_protocols(partner, request->data, &unit);
    send_unit(partner, conversation, 0, &unit);
    if (wins)
        connect_with(partner, conversation, request, MPC_SET_UP);
}

static void stop_carrying(struct partner *partner)
{
    partner->carries[0] = partner->carries[1] = false;
    evbuffer_drain(partner->packets, SIZE_MAX);
}

static void take_unit(struct partner *partner, struct conversation *conversation, const struct mpc_request *request)
{
    const uint16_t code = mpc_unit_code(request->data);
    if (code == MPC_ENABLE)
        enable(partner, conversation, request);
    else if (code == MPC_TAKE_DOWN)
        stop_carrying(partner);
    if (code != MPC_SET_UP && code != MPC_CONFIRM)
        return;
    conversation->guest_connection = mpc_token(request->data, code == MPC_SET_UP ? MPC_CONNECTION : MPC_OWN_CONNECTION);
    if (code == MPC_SET_UP)
        connect_with(partner, conversation, request, MPC_CONFIRM);
    if (!is_managers(partner, conversation)) {
        struct mpc_unit unit;
        mpc_begin_unit(&unit, MPC_ACTIVATE);
        mpc_add_token(&unit, MPC_CONNECTION, conversation->guest_connection);
        send_unit(partner, conversation, request->sequence, &unit);
    }
}

static void send_question(struct partner *partner, const uint8_t *question)
{
    send_message(partner,
                 &(struct mpc_request){MPC_TO_CONNECTION, PROTOCOL_IP, .token = partner->protocols.guest_connection,
                                       .data = {question, QUESTION_SIZE}});
}

static void ask(struct partner *partner, uint8_t action, uint8_t version, const uint8_t *address)
{
    uint8_t question[QUESTION_SIZE] = {action, ASKS, 1, version};
    store_be16(question + AT_NUMBER, ++partner->questions);
    if (address)
        memcpy(question + AT_ADDRESS, address, ADDRESS_SIZE);
    send_question(partner, question);
}

static void take_question(struct partner *partner, const uint8_t *question)
{
    const uint8_t action = question[0], version = question[3];
    const bool is_ipv6 = version == 6,
               has_family = is_ipv6 ? partner->settings.host6.given : partner->uplink->host_address;
    uint8_t answer[QUESTION_SIZE] = {action, ANSWERS, 1, version}, own_address[ADDRESS_SIZE] = {0};
    if (is_ipv6)
        memcpy(own_address, partner->settings.host6.bytes, ADDRESS_SIZE);
    else
        store_be32(own_address, partner->uplink->host_address);
    memcpy(answer + AT_NUMBER, question + AT_NUMBER, 2);
    if (action == ACTION_ADDRESS) {
        memcpy(answer + AT_ADDRESS, question + AT_ADDRESS, is_ipv6 ? ADDRESS_SIZE : 4);
        const bool clashes = memcmp(answer + AT_ADDRESS, own_address, ADDRESS_SIZE) == 0;
        store_be16(answer + AT_RESULT, clashes ? RESULT_ADDRESS_IS_OURS : 0);
        partner->carries[is_ipv6] = has_family && !clashes;
        if (clashes)
            link_note(&partner->group.link, "the guest has the host's address; write GUESTIP first, then HOSTIP");
    }
    send_question(partner, answer);

    if (action == ACTION_STOP)
        partner->carries[is_ipv6] = false;
    if (has_family && action != ACTION_ADDRESS)
        ask(partner, action, version, NULL);
    if (has_family && action == ACTION_START && is_ipv6)
        ask(partner, ACTION_ADDRESS, version, link_local_address);
    if (has_family && action == ACTION_START)
        ask(partner, ACTION_ADDRESS, version, own_address);
}

static void take_packets(struct partner *partner, struct span bytes)
{
    for (size_t length; (length = ip_packet_length(bytes)) && length <= bytes.length;) {
        uplink_send(partner->uplink, (struct span){bytes.data, length});
        bytes = (struct span){bytes.data + length, bytes.length - length};
    }
    partner->group.link.dropped += bytes.length > 0;
}

void partner_take_request(struct partner *partner, const struct mpc_request *request)
{
    const struct span data = request->data;
    if (request->type == MPC_TO_PROTOCOL && (request->token == MPC_OWN_ISSUER || request->token == MPC_OWN_MANAGER))
        take_unit(partner, request->token == MPC_OWN_ISSUER ? &partner->managers : &partner->protocols, request);
    else if (request->protocol == PROTOCOL_IP && request->type == MPC_TO_MANAGER)
        take_packets(partner, data);
    else if (request->protocol == PROTOCOL_IP && data.length >= QUESTION_SIZE && data.data[1] == ASKS)
        take_question(partner, data.data);
}

void partner_forget_conversations(struct partner *partner)
{
    partner->managers = partner->protocols = (struct conversation){0};
    partner->sequence = 0;
    stop_carrying(partner);
}
