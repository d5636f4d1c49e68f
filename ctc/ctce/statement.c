/*   CTCE LPORT RHOST RPORT [SIZE [SMALL]]                       in both dialects
 *   CTCE [LPORT] [[RDEV]=]RHOST [RPORT [SIZE [SMALL]]]          in dialect 4
 * followed by any of: ATTNDELAY MS, FICON, dialect=3|4, bind=ADDRESS, key=FILE */
#include <stdio.h>
#include <strings.h>

#include "base/parse.h"
#include "ctc/ctce/side.h"

enum { DEFAULT_PORT = 3088, SIZE_LEAST = 1024, SIZE_MOST = 65536, RELATIVE_NUMBERS = 0x100, DELAY_MOST = 999 };

static bool is_number(const char *text)
{
    return *text && !text[strspn(text, "0123456789")];
}

/* Leaves only the positional operands. */
static bool take_options(struct ctce_settings *settings, struct error *error)
{
    struct remote *remote = &settings->remote;
    size_t kept = 0;
    for (size_t i = 0; i < remote->count; i++) {
        const char *operand = remote->operands[i], *dialect = parse_option(operand, "dialect");
        if (strcasecmp(operand, "FICON") == 0) {
            settings->ficon = true;
        } else if (strcasecmp(operand, "ATTNDELAY") == 0) {
            if (++i == remote->count || !parse_decimal(remote->operands[i], 0, DELAY_MOST, &settings->attention_delay))
                return FAIL(error, "ATTNDELAY needs a time; give 0 to %d milliseconds", DELAY_MOST);
        } else if (dialect) {
            if (strcmp(dialect, "3") != 0 && strcmp(dialect, "4") != 0)
                return FAIL(error, "'%s' is not a dialect; give 3 or 4, or leave it out", dialect);
            settings->dialect = *dialect == '3' ? DIALECT_3 : DIALECT_4;
        } else {
            remote->operands[kept++] = operand;
        }
    }
    remote->count = kept;
    return true;
}

static bool parse_far_end(const char *text, uint16_t own_number, struct ctce_settings *settings, struct error *error)
{
    const char *equals = strchr(text, '=');
    if (!equals)
        return remote_parse_host(text, &settings->remote, error);
    char digits[8];
    uint64_t number = 0;
    snprintf(digits, sizeof digits, "%.*s", (int)min_size(equals - text, sizeof digits), text);
    if (*digits && !parse_hex(digits, UINT16_MAX, &number))
        return FAIL(error, "'%s' does not start with a device number, and is no option of CTCE; write RDEV=RHOST",
                    text);
    settings->has_far_number = true;
    settings->far_number = (uint16_t)(number < RELATIVE_NUMBERS ? own_number ^ number : number);
    return remote_parse_host(equals + 1, &settings->remote, error);
}

static bool parse_sizes(size_t count, const char *const *operands, struct ctce_settings *settings, struct error *error)
{
    if (count > 0 && !parse_decimal(operands[0], SIZE_LEAST, SIZE_MOST, &settings->size))
        return FAIL(error, "'%s' is not a frame size; give %d to %d", operands[0], SIZE_LEAST, SIZE_MOST);
    if (count > 1 && !parse_decimal(operands[1], 1, SMALL_MOST, &settings->small))
        return FAIL(error, "'%s' is not a least frame size; give up to %d, as at the other end", operands[1],
                    SMALL_MOST);
    return count <= 2 ||
           FAIL(error, "CTCE has no option '%s'; it takes ATTNDELAY, FICON, dialect=, bind= and key=", operands[2]);
}

bool ctce_parse(const struct device_statement *statement, struct ctce_settings *settings, struct error *error)
{
    struct remote *remote = &settings->remote;
    *settings = (struct ctce_settings){0};
    if (!remote_parse(statement, remote, error) || !take_options(settings, error))
        return false;
    remote->local.port = remote->far.port = DEFAULT_PORT;
    size_t next = 0;
    const bool has_local_port = remote->count && is_number(remote->operands[0]);
    if (has_local_port && !net_parse_port(remote->operands[next++], &remote->local.port, error))
        return false;
    if (next == remote->count)
        return FAIL(error, "CTCE needs the other end's host; write CTCE LPORT RHOST RPORT");
    if (!parse_far_end(remote->operands[next++], statement->number, settings, error))
        return false;
    const bool has_far_port = next < remote->count;
    if (has_far_port && !net_parse_port(remote->operands[next++], &remote->far.port, error))
        return false;
    if (!has_far_port && !settings->has_far_number)
        return FAIL(error, "CTCE needs the other end's port or device; add RPORT, or write RDEV=RHOST");
    if (!parse_sizes(remote->count - next, remote->operands + next, settings, error))
        return false;

    const bool suits_3 = has_local_port && !settings->has_far_number && !remote->keyed && remote->local.port % 2 == 0 &&
                         remote->far.port % 2 == 0;
    if (!suits_3 && settings->dialect == DIALECT_3)
        return FAIL(error, "dialect 3 has neither keys nor RDEV; write CTCE LPORT RHOST RPORT with even ports");
    if (!suits_3)
        settings->dialect = DIALECT_4;
    return true;
}
