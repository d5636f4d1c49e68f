#include "ctc/host/settings.h"

#include <arpa/inet.h>
#include <sodium.h>
#include <stdio.h>
#include <strings.h>

#include "base/net.h"
#include "base/parse.h"

enum { TEXT_SIZE = 80, FORWARD_PARTS_MOST = 5 };

/* Cuts a copy of `text` at each separator. Returns the number of parts, or 0 if they do not fit. */
static size_t split(const char *text, const char *separators, char *copy, char **parts, size_t most)
{
    size_t count = 0;
    if (snprintf(copy, TEXT_SIZE, "%s", text) >= TEXT_SIZE)
        return 0;
    while (copy && count < most)
        parts[count++] = strsep(&copy, separators);
    return copy ? 0 : count;
}

bool host_parse_ipv4(const char *text, uint32_t *address, struct error *error)
{
    char copy[TEXT_SIZE], *parts[4];
    bool good = split(text, ".", copy, parts, 4) == 4;
    for (size_t i = 0; good && i < 4; i++) {
        uint64_t byte = 0;
        good = parse_decimal(parts[i], 0, UINT8_MAX, &byte);
        *address = (i ? *address << 8 : 0) | (uint32_t)byte;
    }
    return good || FAIL(error, "'%s' is not an IPv4 address; write it like 10.0.2.15", text);
}

bool host_parse_mac(const char *text, uint8_t *mac, struct error *error)
{
    size_t length;
    const char *end;
    const bool parsed = sodium_hex2bin(mac, MAC_SIZE, text, strlen(text), ":-", &length, &end) == 0;
    return (parsed && !*end && length == MAC_SIZE && !(mac[0] & 1)) ||
           FAIL(error, "'%s' is not an adapter's MAC address; write it like 02:00:5E:00:00:01", text);
}

bool host_parse_interface(const char *text, struct host_settings *settings, struct error *error)
{
    if (!*text || strlen(text) >= IF_NAMESIZE || strpbrk(text, "/: ="))
        return FAIL(error, "'%s' is not the name of an interface; give up to %d characters, such as tun0", text,
                    IF_NAMESIZE - 1);
    snprintf(settings->interface, IF_NAMESIZE, "%s", text);
    return true;
}

static bool parse_ipv6(char *text, uint64_t bits, struct address6 *address, struct error *error)
{
    const size_t length = strlen(text);
    if (length > 2 && text[0] == '[' && text[length - 1] == ']')
        text++ [length - 1] = '\0';
    *address = (struct address6){.given = true, .bits = (uint8_t)bits};
    return inet_pton(AF_INET6, text, address->bytes) == 1 ||
           FAIL(error, "'%s' is not an IPv6 address; write it like fd00::2", text);
}

/* ADDRESS[/BITS], of either family. */
static bool parse_end(const char *text, bool is_host, struct host_settings *settings, struct error *error)
{
    char copy[TEXT_SIZE], *parts[2];
    const size_t count = split(text, "/", copy, parts, 2);
    const bool is_ipv6 = strchr(text, ':');
    uint64_t bits = is_ipv6 ? 128 : 32;
    if (!count || (count == 2 && !parse_decimal(parts[1], 1, bits, &bits)))
        return FAIL(error, "'%s' is not an address; write ADDRESS or ADDRESS/BITS", text);
    if (is_ipv6)
        return parse_ipv6(parts[0], bits, is_host ? &settings->host6 : &settings->guest6, error);
    if (count == 2)
        settings->netmask = UINT32_MAX << (32 - bits);
    return host_parse_ipv4(parts[0], is_host ? &settings->host : &settings->guest, error);
}

static bool parse_ends(const struct host_operands *operands, struct host_settings *settings, struct error *error)
{
    if (operands->count == 1 && !strpbrk(operands->words[0], ".:"))
        return host_parse_interface(operands->words[0], settings, error);
    if (operands->count % 2 || (!operands->count && !*settings->interface && !settings->user_mode))
        return FAIL(error, "the addresses of both ends are needed; write GUESTIP HOSTIP, or name an interface");
    for (size_t i = 0; i < operands->count; i++)
        if (!parse_end(operands->words[i], i % 2, settings, error))
            return false;
    return (!settings->guest == !settings->host && settings->guest6.given == settings->host6.given) ||
           FAIL(error, "the two ends are of different families; give both IPv4 or both IPv6");
}

static bool parse_forward_end(char **parts, size_t *next, size_t count, uint32_t *address, uint16_t *port,
                              struct error *error)
{
    if (*next < count && strchr(parts[*next], '.') && !host_parse_ipv4(parts[(*next)++], address, error))
        return false;
    return *next < count && net_parse_port(parts[(*next)++], port, error);
}

static bool parse_forward(const char *text, struct host_settings *settings, struct error *error)
{
    char copy[TEXT_SIZE], *parts[FORWARD_PARTS_MOST];
    const size_t count = split(text, ":", copy, parts, FORWARD_PARTS_MOST);
    struct port_forward forward = {.udp = count && strcasecmp(parts[0], "udp") == 0, .host = INADDR_LOOPBACK};
    size_t next = forward.udp || (count && strcasecmp(parts[0], "tcp") == 0);
    if (!parse_forward_end(parts, &next, count, &forward.host, &forward.host_port, error) ||
        !parse_forward_end(parts, &next, count, &forward.guest, &forward.guest_port, error) || next != count)
        return FAIL(error, "'%s' is not a forwarding; write forward=[udp:][HOSTIP:]PORT:[GUESTIP:]PORT", text);
    if (settings->forward_count == FORWARDS_MOST)
        return FAIL(error, "an adapter forwards at most %d ports; use another adapter for the rest", FORWARDS_MOST);
    settings->forwards[settings->forward_count++] = forward;
    return true;
}

static bool parse_device(const char *text, struct host_settings *settings, struct error *error)
{
    settings->user_mode = strcasecmp(text, "user") == 0;
    if (!settings->user_mode && (strncmp(text, "/dev/", 5) != 0 || strlen(text) >= DEVICE_PATH_SIZE))
        return FAIL(error, "'%s' is not a tunnel device; give /dev/net/tun, or `user` for a network that needs no root",
                    text);
    snprintf(settings->device, DEVICE_PATH_SIZE, "%s", text);
    return true;
}

static bool apply(enum host_option_kind kind, const char *value, struct host_settings *settings, struct error *error)
{
    uint64_t mtu;
    switch (kind) {
    case OPTION_DEVICE:
        return parse_device(value, settings, error);
    case OPTION_INTERFACE:
        return host_parse_interface(value, settings, error);
    case OPTION_MAC:
        settings->has_mac = true;
        return host_parse_mac(value, settings->mac, error);
    case OPTION_MTU:
        if (!parse_decimal(value, MTU_LEAST, MTU_MOST, &mtu))
            return FAIL(error, "'%s' is not an MTU; give %d to %d", value, MTU_LEAST, MTU_MOST);
        settings->mtu = (uint32_t)mtu;
        return true;
    case OPTION_NETMASK:
        return host_parse_ipv4(value, &settings->netmask, error) &&
               (!(~settings->netmask & (~settings->netmask + 1)) ||
                FAIL(error, "%s is not a netmask; write it like 255.255.255.0", value));
    case OPTION_HOST:
        return parse_end(value, true, settings, error);
    default:
        return true;
    }
}

/* Finds -x, --name, --name=VALUE or a bare keyword. */
static const struct host_option *find_option(const struct host_option *options, const char *word, const char **value)
{
    const size_t length = strncmp(word, "--", 2) == 0 ? strcspn(word, "=") : strlen(word);
    *value = word[length] ? word + length + 1 : NULL;
    for (const struct host_option *option = options; option->names; option++)
        for (const char *name = option->names; *name; name += strcspn(name, " "), name += *name == ' ')
            if (strcspn(name, " ") == length && strncasecmp(name, word, length) == 0)
                return option;
    return NULL;
}

static bool take_word(const char *type, const char *word, struct host_settings *settings,
                      struct host_operands *operands, struct error *error)
{
    const char *host = parse_option(word, "hostip"), *forward = parse_option(word, "forward");
    if (host || forward)
        return host ? parse_end(host, true, settings, error) : parse_forward(forward, settings, error);
    if (word[0] == '-' || strchr(word, '=') || operands->count == HOST_WORDS_MOST)
        return FAIL(error, "%s has no option '%s'; see docs/networking.md", type, word);
    operands->words[operands->count++] = word;
    return true;
}

bool host_parse(const struct device_statement *statement, const struct host_option *options,
                struct host_settings *settings, struct host_operands *operands, struct error *error)
{
    *settings = (struct host_settings){.device = "/dev/net/tun"};
    *operands = (struct host_operands){0};
    for (size_t i = 0; i < statement->count; i++) {
        const char *word = statement->operands[i], *value;
        const struct host_option *option = find_option(options, word, &value);
        if (!option) {
            if (!take_word(statement->type, word, settings, operands, error))
                return false;
            continue;
        }
        if (!value && option->kind != OPTION_FLAG && ++i == statement->count)
            return FAIL(error, "%s needs a value; add one after it", word);
        value = value ? value : statement->operands[i];
        if (!apply(option->kind, value, settings, error))
            return false;
        if (option->kind == OPTION_FLAG || option->kind == OPTION_UNUSED)
            operands->ineffective = word;
        operands->values[option - options] = value;
    }
    return !settings->forward_count || settings->user_mode ||
           FAIL(error, "forward= is for the user-mode network; give `user` as the device, or remove it");
}

bool host_parse_point_to_point(const struct device_statement *statement, struct host_settings *settings,
                               struct host_operands *operands, struct error *error)
{
    static const struct host_option options[] = {
        {"-n --dev", OPTION_DEVICE},
        {"-x --if --tundev", OPTION_INTERFACE},
        {"-t --mtu", OPTION_MTU},
        {"-s --netmask", OPTION_NETMASK},
        {"-d --debug -4 --inet -6 --inet6", OPTION_FLAG},
        {"-m --mac -k --kbuff -i --ibuff", OPTION_UNUSED},
        {NULL, OPTION_FLAG},
    };
    return host_parse(statement, options, settings, operands, error) && parse_ends(operands, settings, error);
}

bool host_check_point_to_point(const struct device_statement *statement, struct error *error)
{
    struct host_settings settings;
    struct host_operands operands;
    return host_parse_point_to_point(statement, &settings, &operands, error);
}

void host_choose_mac(const struct host_settings *settings, uint8_t *mac)
{
    store_be16(mac, 0x0200);
    store_be32(mac + 2, 0x5E800000 | ((settings->guest ? settings->guest : randombytes_random()) & 0x7FFFFF));
    if (settings->has_mac)
        memcpy(mac, settings->mac, MAC_SIZE);
}
