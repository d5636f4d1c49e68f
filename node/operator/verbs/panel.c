/* Settings that a node keeps for whichever panel attaches to it. */
#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/parse.h"
#include "node/operator/desk.h"
#include "node/operator/groups.h"

enum { FAST = 50, SLOW = 500, RATE_LEAST = 10, RATE_MOST = 5000 };

struct panel_settings {
    uint64_t rate;
    char title[128];
};

static void *create(struct desk *desk)
{
    (void)desk;
    struct panel_settings *settings = NEW(struct panel_settings);
    settings->rate = SLOW;
    return settings;
}

static void add_key(void *context, const char *name, const char *value)
{
    uint64_t number;
    char key[8];
    if (strncasecmp(name, "PF", 2) == 0 && parse_decimal(name + 2, 1, 48, &number) && *value) {
        snprintf(key, sizeof key, "PF%02u", (unsigned)number);
        json_object_set_new(context, key, text_as_json(value));
    }
}

static json_t *function_keys(struct desk *desk)
{
    json_t *keys = json_object();
    symbols_each(desk->symbols, add_key, keys);
    return keys;
}

static void describe(struct desk *desk, void *state, json_t *status)
{
    const struct panel_settings *settings = state;
    json_object_set_new(status, "panel",
                        json_pack("{si so so}", "rate", (int)settings->rate, "title", text_as_json(settings->title),
                                  "keys", function_keys(desk)));
}

static bool take_rate(struct call *call, const char *text)
{
    struct panel_settings *settings = call->state;
    const int named = choice_index(text, "FAST SLOW");
    if (named >= 0)
        settings->rate = named ? SLOW : FAST;
    return named >= 0 || parse_decimal(text, RATE_LEAST, RATE_MOST, &settings->rate) ||
           FAIL(call->error, "%s is not a rate; write FAST, SLOW, or %d to %d milliseconds", text, RATE_LEAST,
                RATE_MOST);
}

static bool set_rate(struct call *call)
{
    const struct panel_settings *settings = call->state;
    return (!call->count || take_rate(call, call->operands[0])) && call_show(call, "%d", (int)settings->rate);
}

static bool set_title(struct call *call)
{
    struct panel_settings *settings = call->state;
    for (size_t i = 0, used = 0; i < call->count && used < sizeof settings->title; i++)
        used += (size_t)snprintf(settings->title + used, sizeof settings->title - used, "%s%s", i ? " " : "",
                                 call->operands[i]);
    return call_show(call, "%s", settings->title);
}

static bool set_options(struct call *call)
{
    struct panel_settings *settings = call->state;
    for (const char *const *option = call->operands; *option; option++) {
        const char *rate = parse_option(*option, "RATE"), *title = parse_option(*option, "TITLE");
        if (title)
            snprintf(settings->title, sizeof settings->title, "%s", title);
        else if (parse_option(*option, "MSGCOLOR") || choice_index(*option, "FULLPATH NAMEONLY FULL NAME") >= 0)
            log_message("HPX8005I", "%s has no effect here: the panel shows whole paths, in the terminal's own colours",
                        *option);
        else if (!(rate ? take_rate(call, rate) : call_misused(call)))
            return false;
    }
    return call_show(call, "RATE=%d \"TITLE=%s\"", (int)settings->rate, settings->title);
}

static bool list_keys(struct call *call)
{
    json_t *keys = function_keys(call->desk), *command;
    const char *name;
    json_object_foreach(keys, name, command) log_message("HPX8120I", "%s %s", name, json_string_value(command));
    if (!json_object_size(keys))
        log_message("HPX8120I", "no function key is set; give defsym PF01 \"COMMAND\"");
    json_decref(keys);
    return true;
}

static const struct verb verbs[] = {
    {"panrate", set_rate, 0, 1, VERB_STATEMENT, "[FAST|SLOW|MILLISECONDS]",
     "Set how often the panel reads the machine's state", NULL, 0},
    {"pantitle", set_title, 0, OPERANDS_ANY, VERB_STATEMENT, "[TEXT]", "Name the node on the panel",
     "Shown on the status line", 0},
    {"panopt", set_options, 0, OPERANDS_ANY, VERB_STATEMENT, "[RATE=N] [TITLE=TEXT]", "Set both",
     "MSGCOLOR and NAMEONLY have no effect", 0},
    {"qpfkeys", list_keys, 0, 0, 0, "", "List the function keys, which the symbols PF01 to PF48 set", NULL, 0},
};

const struct verb_group panel_verbs = {"The panel", verbs, COUNT_OF(verbs), .create = create, .describe = describe};
