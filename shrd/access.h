/* Whom a server admits. Zero is the default: private addresses, with no key. */
#pragma once

#include "base/net.h"
#include "base/secure.h"

enum { ACCESS_RULES_MOST = 256 };

struct access_rule {
    struct net_network network;
    bool read_only;
    char name[64]; /* as it was given */
};

struct access {
    bool has_key;
    struct secure_key key;
    size_t rule_count;
    struct access_rule rules[ACCESS_RULES_MOST];
};

enum admission { ADMIT_NOT, ADMIT_READING, ADMIT_WRITING };

/* Adds a rule, or replaces the one for the same network. */
bool access_allow(struct access *access, const char *network, bool read_only, struct error *error);

/* For a peer without the key; the narrowest rule that matches decides. A refusal comes with its remedy. */
enum admission access_admit(const struct access *access, const struct net_address *peer, struct error *refusal);

static inline bool access_is_default(const struct access *access)
{
    return !access->has_key && !access->rule_count;
}
