/* IP-assist commands. The card filters nothing and offloads nothing, so most settings need only be accepted. */
#include "ctc/qeth/card.h"

enum assist_command {
    START_LAN = 0x01,
    STOP_LAN = 0x02,
    FIRST_LAYER_2_SETTING = 0x21, /* adding and removing the card's address, group addresses and VLANs */
    LAST_LAYER_2_SETTING = 0x26,
    ADD_ADDRESS = 0xB1,
    QUERY_ASSISTS = 0xB2,
    SET_ASSIST = 0xB3,
    JOIN_GROUP = 0xB4,
    LEAVE_GROUP = 0xB5,
    SET_ROUTING = 0xB6,
    REMOVE_ADDRESS = 0xB7,
    SET_ADAPTER = 0xB8,
    CREATE_IDENTIFIER = 0xC3,
    DESTROY_IDENTIFIER = 0xC4,
};

enum { AT_RESULT = 4, AT_IP_VERSION = 10, AT_SUPPORTED = 12, AT_ENABLED = 16, AT_DATA = 20 };
enum { RESULT_DONE, RESULT_UNSUPPORTED };

enum assist {
    ASSIST_ARP = 0x0001,
    ASSIST_BROADCAST_FILTER = 0x0010,
    ASSIST_IPV6 = 0x0020,
    ASSIST_MULTICAST = 0x0040,
    ASSIST_ADAPTER_SETTINGS = 0x0400,
    ASSIST_PASS_THROUGH = 0x1000,
    ASSISTS = ASSIST_ARP | ASSIST_BROADCAST_FILTER | ASSIST_IPV6 | ASSIST_MULTICAST | ASSIST_ADAPTER_SETTINGS |
              ASSIST_PASS_THROUGH,
};

/* The assist, then a length, an action, a result and a count of replies. */
static bool set_assist(uint8_t *data)
{
    enum { LAST_PLAIN_ACTION = 4 }; /* start, stop, configure, enable */
    const bool known = (load_be32(data) & ASSISTS) && load_be16(data + 6) <= LAST_PLAIN_ACTION;
    store_be16(data + 8, known ? RESULT_DONE : RESULT_UNSUPPORTED);
    data[10] = 1;
    return known;
}

/* Two words of capabilities; a length, the action at 12, a result at 16, flags at 20; operands from 24. */
static bool set_adapter(const struct card *card, uint8_t *data)
{
    enum { LIST_ACTIONS = 1, HANDLE_ADDRESS = 2, READ_ADDRESS = 0, GIGABIT_ETHERNET = 3, ADDRESS_IS_VIRTUAL = 0x80 };
    uint8_t *operands = data + 24;
    const uint32_t action = load_be32(data + 12);
    const bool known = action == LIST_ACTIONS || (action == HANDLE_ADDRESS && load_be32(operands) == READ_ADDRESS);
    if (action == LIST_ACTIONS) {
        store_be32(operands, 1);
        operands[4] = GIGABIT_ETHERNET;
        store_be32(operands + 8, LIST_ACTIONS | HANDLE_ADDRESS);
    } else if (known) {
        data[20] = ADDRESS_IS_VIRTUAL;
        store_be32(operands + 4, MAC_SIZE);
        store_be32(operands + 8, 1);
        memcpy(operands + 12, card->mac, MAC_SIZE);
    }
    store_be16(data + 16, known ? RESULT_DONE : RESULT_UNSUPPORTED);
    return known;
}

/* With no netmask, the host knows the way to none of the guest's addresses until it is told. */
static void add_address(struct card *card, const uint8_t *command)
{
    const uint32_t netmask = card->settings.netmask;
    struct error error;
    if (load_be16(command + AT_IP_VERSION) != 4 || (netmask && netmask != UINT32_MAX) || !card->uplink ||
        card->route_count == ROUTES_MOST)
        return;
    card->route_count++;
    if (!card->uplink->ops->add_route(card->uplink, load_be32(command + AT_DATA), UINT32_MAX, &error))
        link_note(&card->group.link, "%s", error.text);
}

static bool perform(struct card *card, uint8_t *command)
{
    switch (command[0]) {
    case START_LAN:
    case STOP_LAN:
        card->started = command[0] == START_LAN;
        return true;
    case ADD_ADDRESS:
        add_address(card, command);
        return true;
    case SET_ASSIST:
        return set_assist(command + AT_DATA);
    case SET_ADAPTER:
        return set_adapter(card, command + AT_DATA);
    case CREATE_IDENTIFIER:
        memcpy(command + AT_DATA, card->mac, MAC_SIZE);
        store_be16(command + AT_DATA + MAC_SIZE, 0xFFFE);
        return true;
    case QUERY_ASSISTS:
    case JOIN_GROUP:
    case LEAVE_GROUP:
    case SET_ROUTING:
    case REMOVE_ADDRESS:
    case DESTROY_IDENTIFIER:
        return true;
    default:
        return command[0] >= FIRST_LAYER_2_SETTING && command[0] <= LAST_LAYER_2_SETTING;
    }
}

size_t card_assist(struct card *card, uint8_t *command, size_t length)
{
    enum { ADAPTER_REPLY_SIZE = 64 };
    const bool done = perform(card, command);
    store_be16(command + AT_RESULT, done ? RESULT_DONE : RESULT_UNSUPPORTED);
    store_be32(command + AT_SUPPORTED, ASSISTS);
    store_be32(command + AT_ENABLED, ASSISTS);
    const size_t least = command[0] == SET_ADAPTER ? ADAPTER_REPLY_SIZE : AT_DATA;
    return length < least ? least : length;
}
