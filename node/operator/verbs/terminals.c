/* How terminals reach the node. */
#include "devices/terminal/terminals.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/file.h"
#include "base/parse.h"
#include "node/operator/groups.h"

enum { KEEP_ALIVE_SECONDS_MOST = 32767, KEEP_ALIVE_PROBES_MOST = 127 };

static const char usual_logo[] = "herclogo.txt";

struct terminal_state {
    bool logo_chosen;
};

static bool set_port(struct call *call)
{
    struct terminals *terminals = call->machine->services.terminals;
    struct net_endpoint endpoint = {0};
    char text[NET_HOST_SIZE + 8];
    if (call->count && choice_index(call->operands[0], "NO") < 0 &&
        !net_parse_endpoint(call->operands[0], 0, &endpoint, call->error))
        return false;
    return (!call->count || terminals_set_port(terminals, call->verb->variant, &endpoint, call->error)) &&
           call_show(call, "%s", terminals_port(terminals, call->verb->variant, text));
}

static bool read_keep_alive(const char *text, struct keep_alive *keep_alive)
{
    int *const fields[] = {&keep_alive->idle_seconds, &keep_alive->interval_seconds, &keep_alive->probes};
    char *copy = alloc_string(text), *rest = NULL;
    bool good = true;
    for (size_t i = 0; good && i < COUNT_OF(fields); i++) {
        const char *field = strtok_r(i ? NULL : copy, "(,) ", &rest);
        uint64_t number = 0;
        good = field && parse_decimal(field, 0, i < 2 ? KEEP_ALIVE_SECONDS_MOST : KEEP_ALIVE_PROBES_MOST, &number);
        *fields[i] = number ? (int)number : *fields[i];
    }
    good = good && !strtok_r(NULL, "(,) ", &rest);
    free(copy);
    return good;
}

static bool set_keep_alive(struct call *call)
{
    struct terminals *terminals = call->machine->services.terminals;
    struct keep_alive keep_alive = terminals_keep_alive(terminals);
    if (call->count && !read_keep_alive(call->operands[0], &keep_alive))
        return FAIL(call->error, "%s is wrong; write (IDLE,INTERVAL,COUNT), in seconds up to %d and at most %d probes",
                    call->operands[0], KEEP_ALIVE_SECONDS_MOST, KEEP_ALIVE_PROBES_MOST);
    terminals_set_keep_alive(terminals, keep_alive);
    return call_show(call, "(%d,%d,%d)", keep_alive.idle_seconds, keep_alive.interval_seconds, keep_alive.probes);
}

/* A logo is decoration: one that cannot be used does not keep a system from starting. */
static bool load_logo_or_warn(struct terminals *terminals, const char *path, const char *place)
{
    struct error error;
    if (!terminals_set_logo(terminals, path, &error))
        log_message("HPX4210W", "%s%s%s; the built-in logo is used", place ? place : "", place ? ": " : "", error.text);
    return true;
}

static bool set_logo(struct call *call)
{
    struct terminals *terminals = call->machine->services.terminals;
    ((struct terminal_state *)call->state)->logo_chosen = true;
    if (call->origin->configuration)
        return load_logo_or_warn(terminals, call->count ? call->operands[0] : NULL, call->origin->place);
    return terminals_set_logo(terminals, call->count ? call->operands[0] : NULL, call->error) &&
           call_show(call, "%s", call->count ? call->operands[0] : "built-in");
}

static void *create(struct desk *desk)
{
    (void)desk;
    return NEW(struct terminal_state);
}

static bool start(struct desk *desk, void *state, struct error *error)
{
    struct terminals *terminals = desk_machine(desk)->services.terminals;
    const char *named = getenv("HERCLOGO");
    if (!((struct terminal_state *)state)->logo_chosen && (named || file_exists(usual_logo)))
        load_logo_or_warn(terminals, named ? named : usual_logo, NULL);
    return terminals_start(terminals, error);
}

static void describe(struct desk *desk, void *state, json_t *status)
{
    (void)state;
    char text[NET_HOST_SIZE + 8];
    const char *port = terminals_port(desk_machine(desk)->services.terminals, PORT_CONSOLES, text);
    json_object_set_new(status, "cnslport", port == text ? json_string(port) : json_null());
}

static const struct verb verbs[] = {
    {"cnslport", set_port, 0, 1, VERB_STATEMENT, "[[HOST:]PORT|NO]", "Where terminals connect; else 3270",
     "A port that is taken is an error, not waited for", PORT_CONSOLES},
    {"sysgport", set_port, 0, 1, VERB_STATEMENT, "[[HOST:]PORT|NO]", "A port of its own for the SYSG console", NULL,
     PORT_SYSG},
    {"conkpalv", set_keep_alive, 0, 1, VERB_STATEMENT, "[(IDLE,INTERVAL,COUNT)]",
     "How soon a silent client's host counts as gone", NULL, 0},
    {"herclogo logofile", set_logo, 0, 1, VERB_STATEMENT, "[FILE]",
     "The first screen of a 3270; else $HERCLOGO or herclogo.txt", NULL, 0},
};

const struct verb_group terminals_verbs = {"Terminals",      verbs,          COUNT_OF(verbs),
                                           .create = create, .start = start, .describe = describe};
