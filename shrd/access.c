#include "shrd/access.h"

#include <stdio.h>

bool access_allow(struct access *access, const char *network, bool read_only, struct error *error)
{
    struct access_rule rule = {.read_only = read_only};
    if (!net_parse_network(network, &rule.network, error))
        return false;
    snprintf(rule.name, sizeof rule.name, "%s", network);
    size_t at = 0;
    while (at < access->rule_count && memcmp(&access->rules[at].network, &rule.network, sizeof rule.network) != 0)
        at++;
    if (at == ACCESS_RULES_MOST)
        return FAIL(error, "there are already %d networks; name wider ones", ACCESS_RULES_MOST);
    access->rules[at] = rule;
    access->rule_count += at == access->rule_count;
    return true;
}

enum admission access_admit(const struct access *access, const struct net_address *peer, struct error *refusal)
{
    const struct access_rule *best = NULL;
    for (const struct access_rule *rule = access->rules; rule < access->rules + access->rule_count; rule++)
        if (net_in_network(peer, &rule->network) && (!best || rule->network.bits > best->network.bits))
            best = rule;
    if (best)
        return best->read_only ? ADMIT_READING : ADMIT_WRITING;
    if (access_is_default(access) && net_is_private(peer))
        return ADMIT_WRITING;
    error_set(refusal, "%s; give the client %s, or admit its address on the server with SHRDALLOW or --allow",
              access->has_key ? "the server wants a key" : "the server does not admit this address",
              access->has_key ? "that key with key=FILE" : "and the server a key from `hercplex keygen`");
    return ADMIT_NOT;
}
