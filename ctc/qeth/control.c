/* Setting a card up. The guest activates each control device; enables and connects to the card's manager, and through
 * it to a protocol, which fixes the layer; and then sends IP-assist commands over that connection. */
#include "ctc/block.h"
#include "ctc/qeth/card.h"

enum { ACTIVATION_SIZE = 34, ACTIVATION_MARK = 0x00008000, ACTIVATE_READER = 0x19, ACTIVATE_WRITER = 0x15 };
enum { FAREWELL = 0xC0, PROTOCOL_ETHERNET = 0x08, FILTER_FORM = 0x04, ANSWERS_MOST = 1 << 16 };

static void queue_answer(struct card *card, uint32_t device, struct span answer)
{
    if (evbuffer_get_length(card->answers[device]) < ANSWERS_MOST)
        block_enqueue(card->answers[device], (struct segment){0, answer});
    link_wake(&card->group.link, group_device(&card->group, device));
}

/* The answer goes to the device that asked. It has our token at 12, our function level, and our firmware's. */
static void activate(struct card *card, uint32_t device, const uint8_t *request)
{
    enum { ACCEPTED = 0x02, NEEDS_NO_PORT_NAME = 0x80, CARD_LEVEL = 0x0200 };
    uint8_t answer[ACTIVATION_SIZE] = {[8] = ACCEPTED, [11] = NEEDS_NO_PORT_NAME, [18] = 0xF0, 0xF1, 0xF0, 0xF0};
    store_be32(answer + 12, MPC_OWN_ISSUER);
    store_be16(answer + 16, CARD_LEVEL | request[17]);
    if (request[8] == ACTIVATE_READER) {
        card->reader = device;
        card->guest_issuer = load_be32(request + 12);
        card->sequence = card->request_sequence = 0;
        card->started = false;
    }
    evbuffer_drain(card->answers[device], SIZE_MAX);
    queue_answer(card, device, (struct span){answer, sizeof answer});
}

static void reply(struct card *card, const struct mpc_request *request, struct span data)
{
    uint8_t message[CONTROL_MOST];
    const uint32_t token = request->type == MPC_TO_MANAGER    ? card->guest_issuer
                           : request->type == MPC_TO_PROTOCOL ? card->guest_manager
                                                              : card->guest_connection;
    const struct mpc_request answer = {
        request->type, request->protocol, ++card->request_sequence, request->sequence, token, data};
    mpc_write_headers(message, ++card->sequence, CONTROL_MOST, &answer);
    memcpy(message + MPC_HEADERS_SIZE, data.data, data.length);
    queue_answer(card, card->reader, (struct span){message, MPC_HEADERS_SIZE + data.length});
}

static uint8_t protocol_of(struct span unit)
{
    const struct span filter = mpc_element(unit, MPC_FILTER, 1);
    return filter.length ? filter.data[0] : 0;
}

static void enable(const struct card *card, const struct mpc_request *request, struct mpc_unit *unit)
{
    enum { USER_DATA_SIZE = 8, INTERFACE_SIZE = 20, AT_MTU = 4, AT_LINK_TYPE = 16, GIGABIT_ETHERNET = 3 };
    mpc_begin_unit(unit, MPC_ENABLE);
    mpc_add_filter(unit, protocol_of(request->data), FILTER_FORM, MPC_OWN_FILTER);
    if (request->type == MPC_TO_MANAGER) {
        mpc_add_element(unit, MPC_USER_DATA, USER_DATA_SIZE);
        return;
    }
    const struct span asked = mpc_element(request->data, MPC_INTERFACE, 1);
    uint8_t *interface = mpc_add_element(unit, MPC_INTERFACE, INTERFACE_SIZE);
    if (asked.length)
        memcpy(interface, asked.data, min_size(asked.length, AT_LINK_TYPE));
    store_be16(interface + AT_MTU, (uint16_t)(card->settings.mtu ? card->settings.mtu : MTU_USUAL));
    interface[AT_LINK_TYPE] = GIGABIT_ETHERNET;
}

static void confirm(struct card *card, const struct mpc_request *request, struct mpc_unit *unit)
{
    enum { FLOW_SIZE = 4, DATA_DEVICE_SIZE = 4 };
    const bool is_manager = request->type == MPC_TO_MANAGER;
    const uint32_t token = mpc_token(request->data, MPC_CONNECTION);
    const struct span flow = mpc_element(request->data, MPC_FLOW, 1);
    const struct span device = mpc_element(request->data, MPC_DATA_DEVICE, DATA_DEVICE_SIZE);
    *(is_manager ? &card->guest_manager : &card->guest_connection) = token;
    mpc_begin_unit(unit, MPC_CONFIRM);
    mpc_add_token(unit, MPC_CONNECTION, token);
    mpc_add_token(unit, MPC_OWN_CONNECTION, is_manager ? MPC_OWN_MANAGER : MPC_OWN_DATA);
    mpc_add_element(unit, MPC_CONFIRMED_FLOW, FLOW_SIZE)[0] = flow.length ? flow.data[0] : 0;
    if (device.length)
        memcpy(mpc_add_element(unit, MPC_DATA_DEVICE, DATA_DEVICE_SIZE), device.data, DATA_DEVICE_SIZE);
}

static void take_unit(struct card *card, const struct mpc_request *request)
{
    struct mpc_unit unit;
    switch (mpc_unit_code(request->data)) {
    case MPC_ENABLE:
        enable(card, request, &unit);
        break;
    case MPC_SET_UP:
        confirm(card, request, &unit);
        break;
    case MPC_ACTIVATE:
        mpc_begin_unit(&unit, MPC_ACTIVATE);
        mpc_add_token(&unit, MPC_CONNECTION, card->guest_connection);
        break;
    case MPC_TAKE_DOWN:
    case MPC_DISABLE:
        card->started = false;
        return;
    default:
        return;
    }
    reply(card, request, (struct span){unit.bytes, unit.length});
}

static void take_assist(struct card *card, const struct mpc_request *request)
{
    uint8_t command[CONTROL_MOST - MPC_HEADERS_SIZE] = {0};
    const size_t length = min_size(request->data.length, sizeof command);
    memcpy(command, request->data.data, length);
    reply(card, request, (struct span){command, card_assist(card, command, length)});
}

bool card_message_chooses_layer(struct card *card, struct span message, enum layer *layer)
{
    struct mpc_reader reader;
    struct mpc_request request;
    if (!mpc_open(&reader, message, card->joined) || !mpc_next(&reader, &request) || request.type != MPC_TO_PROTOCOL ||
        mpc_unit_code(request.data) != MPC_ENABLE)
        return false;
    *layer = protocol_of(request.data) == PROTOCOL_ETHERNET ? LAYER_ETHERNET : LAYER_IP;
    return true;
}

bool card_take_message(struct card *card, uint32_t device, struct span message)
{
    struct mpc_reader reader;
    struct mpc_request request;
    if (message.length >= ACTIVATION_SIZE && load_be32(message.data) == ACTIVATION_MARK &&
        (message.data[8] == ACTIVATE_READER || message.data[8] == ACTIVATE_WRITER)) {
        activate(card, device, message.data);
        return true;
    }
    if (message.length >= 4 && (message.data[2] & FAREWELL) == FAREWELL) {
        card->started = false;
        return true;
    }
    if (!mpc_open(&reader, message, card->joined) || !mpc_next(&reader, &request))
        return false;
    do
        request.type == MPC_TO_CONNECTION ? take_assist(card, &request) : take_unit(card, &request);
    while (mpc_next(&reader, &request));
    return true;
}
