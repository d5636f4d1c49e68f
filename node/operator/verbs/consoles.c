/* Typing to the guest, and the characters that it is given. */
#include "node/operator/verbs/consoles.h"

#include "base/codepage.h"
#include "node/operator/groups.h"

enum keys_outcome consoles_offer(struct desk *desk, const char *line, struct error *error)
{
    return desk->machine->closed ? KEYS_ELSEWHERE : keyboards_type(desk->machine->services.keyboards, line, error);
}

static bool service_console(struct call *call)
{
    return complex_console_input(call->machine->complex, call->text, call->verb->variant, call->error);
}

static bool pass_unknown(struct call *call)
{
    bool on = call->desk->policy.pass_unknown;
    if (call->count && !call_switch(call, 0, &on))
        return false;
    call->desk->policy.pass_unknown = on;
    return call_show(call, "%s", on ? "ON" : "OFF");
}

static bool set_codepage(struct call *call)
{
    struct codepage *page = call->machine->services.codepage;
    if (!call->count)
        log_message("HPX8110I", "the choices are %s, and HOST/GUEST in iconv's names", codepage_names());
    return (!call->count || codepage_load(page, call->operands[0], call->error)) && call_show(call, "%s", page->name);
}

enum { TYPED = VERB_TEXT | VERB_JOINED | VERB_GUEST };

static const struct verb verbs[] = {
    {".", service_console, 0, 1, TYPED, "TEXT", "Type a line on the service processor's console", NULL, false},
    {"!", service_console, 0, 1, TYPED, "TEXT", "Type a priority line on the service processor's console", NULL, true},
    {"scpimply", pass_unknown, 0, 1, VERB_STATEMENT, "[ON|OFF]", "Send lines that are no command to that console", NULL,
     0},
    {"codepage", set_codepage, 0, 1, VERB_STATEMENT, "[NAME]", "Choose how text is translated; else $HERCULES_CP", NULL,
     0},
};

const struct verb_group consoles_verbs = {"Consoles", verbs, .count = COUNT_OF(verbs)};
