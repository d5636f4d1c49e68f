#include "ctc/remote.h"

#include <stdio.h>

#include "base/clock.h"
#include "base/parse.h"

static bool copy_host(const char *text, char *host, struct error *error)
{
    const size_t length = strlen(text);
    const bool bracketed = length > 2 && text[0] == '[' && text[length - 1] == ']';
    if (!length || length >= NET_HOST_SIZE || strpbrk(text, "= "))
        return FAIL(error, "'%.80s' is not a host; give a name or an IP address", text);
    snprintf(host, NET_HOST_SIZE, "%.*s", (int)length - 2 * bracketed, text + bracketed);
    return true;
}

bool remote_parse_host(const char *text, struct remote *remote, struct error *error)
{
    return copy_host(text, remote->far.host, error);
}

bool remote_parse(const struct device_statement *statement, struct remote *remote, struct error *error)
{
    *remote = (struct remote){0};
    for (size_t i = 0; i < statement->count; i++) {
        const char *operand = statement->operands[i];
        const char *bind = parse_option(operand, "bind"), *key = parse_option(operand, "key");
        if ((bind && !copy_host(bind, remote->local.host, error)) ||
            (key && !secure_key_load(key, &remote->key, error)))
            return false;
        remote->keyed |= key != NULL;
        if (bind || key)
            continue;
        if (remote->count == REMOTE_OPERANDS_MOST)
            return FAIL(error, "there are too many operands; start a comment with #");
        remote->operands[remote->count++] = operand;
    }
    return true;
}

void remote_schedule_call(struct link_timer *timer)
{
    enum { LEAST_MILLISECONDS = 150, SPREAD = 199 };
    link_timer_set(timer, LEAST_MILLISECONDS + (uint32_t)(clock_now() / 1000 % SPREAD));
}
