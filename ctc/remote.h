/* The operands that CTCT and CTCE share, and the pace at which both call their peer again. */
#pragma once

#include "base/net.h"
#include "base/secure.h"
#include "devices/link/link.h"

enum { REMOTE_OPERANDS_MOST = 16 };

struct remote {
    struct net_endpoint local, far;
    bool keyed;
    struct secure_key key;
    /* The operands other than bind= and key=, for the caller to read. */
    size_t count;
    const char *operands[REMOTE_OPERANDS_MOST];
};

bool remote_parse(const struct device_statement *statement, struct remote *remote, struct error *error);
bool remote_parse_host(const char *text, struct remote *remote, struct error *error);

/* Sets a timer to the next attempt, unevenly, so that two ends do not keep colliding. */
void remote_schedule_call(struct link_timer *timer);
