/* What a statement says about an adapter's way to the host. */
#pragma once

#include <net/if.h>

#include "ctc/ip.h"
#include "devices/driver.h"

enum { FORWARDS_MOST = 32, DEVICE_PATH_SIZE = 256, MTU_LEAST = 68, MTU_MOST = 65000, MTU_USUAL = 1500 };

/* IPv4 addresses are numbers in host order, and 0 is none. */
struct port_forward {
    bool udp;
    uint32_t host, guest;
    uint16_t host_port, guest_port;
};

struct address6 {
    bool given;
    uint8_t bytes[16], bits;
};

struct host_settings {
    bool user_mode;
    char device[DEVICE_PATH_SIZE];
    char interface[IF_NAMESIZE];
    uint32_t guest, host;
    uint32_t netmask; /* of the host's side; 0 if not given */
    struct address6 guest6, host6;
    uint32_t mtu; /* 0 if not given */
    bool has_mac;
    uint8_t mac[MAC_SIZE];
    size_t forward_count;
    struct port_forward forwards[FORWARDS_MOST];
};

enum host_option_kind {
    OPTION_DEVICE,
    OPTION_INTERFACE,
    OPTION_MAC,
    OPTION_MTU,
    OPTION_NETMASK,
    OPTION_HOST,
    OPTION_FLAG,    /* takes no value, and has no effect here */
    OPTION_UNUSED,  /* takes one, and has no effect here */
    OPTION_OF_KIND, /* its value is for the caller */
};

struct host_option {
    const char *names; /* with blanks between them */
    enum host_option_kind kind;
};

enum { HOST_WORDS_MOST = 4, OWN_OPTIONS_MOST = 16 };

struct host_operands {
    size_t count; /* of those that are no options */
    const char *words[HOST_WORDS_MOST];
    const char *values[OWN_OPTIONS_MOST]; /* of OPTION_OF_KIND, by the option's index */
    const char *ineffective;              /* the last option that has no effect */
};

/* `options` ends with null names. hostip= and forward= are always known. */
bool host_parse(const struct device_statement *statement, const struct host_option *options,
                struct host_settings *settings, struct host_operands *operands, struct error *error);

/* CTCI and PTP: options, then GUESTIP HOSTIP in one family or both, or the name of an interface that is ready. */
bool host_parse_point_to_point(const struct device_statement *statement, struct host_settings *settings,
                               struct host_operands *operands, struct error *error);
bool host_check_point_to_point(const struct device_statement *statement, struct error *error);

/* Leading zeros are decimal. */
bool host_parse_ipv4(const char *text, uint32_t *address, struct error *error);
bool host_parse_mac(const char *text, uint8_t *mac, struct error *error);
bool host_parse_interface(const char *text, struct host_settings *settings, struct error *error);

/* The given address; else one from the guest's IP address; else one at random. */
void host_choose_mac(const struct host_settings *settings, uint8_t *mac);
