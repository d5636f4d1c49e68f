/* The ECPSVM statement and command. */
#include "node/cpu/ecps/ecps.h"

#include <ctype.h>
#include <inttypes.h>
#include <strings.h>

#include "node/operator/groups.h"

/* Hercules has these assists, and users' scripts name them. */
#define ABSENT_ASSISTS "STNSM STOSM STCTL SIO DIAG IUCV LRA LINK RETRN"

enum action { STATISTICS, ENABLE, DISABLE, DEBUG, NO_DEBUG, LEVEL, YES, NO, HELP };

/* A word may be cut down to `shortest` letters. */
static const struct {
    const char *word;
    size_t shortest;
    enum action action;
} actions[] = {
    {"STATS", 2, STATISTICS}, {"ENABLE", 2, ENABLE}, {"DISABLE", 3, DISABLE}, {"DEBUG", 3, DEBUG},
    {"NODEBUG", 3, NO_DEBUG}, {"LEVEL", 1, LEVEL},   {"YES", 3, YES},         {"NO", 2, NO},
    {"HELP", 1, HELP},
};

static bool abbreviates(const char *text, const char *word, size_t shortest)
{
    return strlen(text) >= shortest && strncasecmp(text, word, strlen(text)) == 0;
}

static struct facility_set *s370_facilities(struct call *call)
{
    return complex_facilities(call->machine->complex, ARCH_S370);
}

static bool is_on(struct call *call)
{
    return facility_is_on(s370_facilities(call), FACILITY_ECPS_VM);
}

static bool show_setting(struct call *call)
{
    return is_on(call) ? call_show(call, "LEVEL %" PRIu32, complex_ecps(call->machine->complex)->level)
                       : call_show(call, "NO");
}

/* A running CP that has found the assists would fail without them. */
static bool install(struct call *call, bool on)
{
    if (on != is_on(call)) {
        if (!on && !call_needs_stop(call))
            return false;
        facility_switch(s370_facilities(call), FACILITY_ECPS_VM, on);
        complex_facilities_changed(call->machine->complex);
    }
    return show_setting(call);
}

/* Operands from `rest` on may only be Hercules' option for CP's storage trap, which changes nothing here. */
static bool install_level(struct call *call, uint64_t level, size_t rest)
{
    int trap;
    if (call->count > rest + 1)
        return call_misused(call);
    if (call->count > rest && !call_choice(call, rest, "TRAP NOTRAP", &trap))
        return false;
    complex_ecps(call->machine->complex)->level = (uint32_t)level;
    return install(call, true);
}

static bool set_level(struct call *call, size_t operand)
{
    uint64_t level;
    if (call->count == operand)
        return show_setting(call);
    return call_decimal(call, operand, 0, INT32_MAX, &level) && install_level(call, level, operand + 1);
}

static bool show_statistics(struct call *call)
{
    const struct ecps *ecps = complex_ecps(call->machine->complex);
    show_setting(call);
    log_message("HPX7021I", "%-6s %-3s %12s %12s %5s", "Assist", "For", "Calls", "Hits", "Ratio");
    for (size_t i = 0; i < ECPS_ASSIST_COUNT; i++) {
        const struct ecps_description *assist = &ecps_descriptions[i];
        const struct ecps_use *use = &ecps->uses[i];
        const uint64_t calls = use->calls, hits = use->hits;
        log_message("HPX7021I", "%-6s %-3s %12" PRIu64 " %12" PRIu64 " %4" PRIu64 "%%%s%s%s", assist->name,
                    assist->group == ECPS_FOR_CP ? "CP" : "VM", calls, hits, calls ? hits * 100 / calls : 0,
                    assist->works ? "" : " left to CP", use->disabled ? " disabled" : "",
                    use->debugged ? " debug" : "");
    }
    return true;
}

/* A bit for each assist that a name or a group's name stands for. */
static uint64_t assists_named(const char *name)
{
    uint64_t named = 0;
    for (size_t i = 0; i < ECPS_ASSIST_COUNT; i++) {
        const struct ecps_description *assist = &ecps_descriptions[i];
        if (strcasecmp(name, "ALL") == 0 || strcasecmp(name, assist->name) == 0 ||
            abbreviates(name, assist->group == ECPS_FOR_CP ? "CPASSIST" : "VMASSIST", 3))
            named |= UINT64_C(1) << i;
    }
    return named;
}

static bool switch_assists(struct call *call, enum action action)
{
    static const char *const outcomes[] = {
        [ENABLE] = "enabled", [DISABLE] = "disabled", [DEBUG] = "logged", [NO_DEBUG] = "not logged"};
    uint64_t chosen = call->count > 1 ? 0 : assists_named("ALL");
    for (size_t operand = 1; operand < call->count; operand++) {
        const char *name = call->operands[operand];
        if (choice_index(name, ABSENT_ASSISTS) >= 0)
            log_message("HPX7022I", "there is no %s assist here: CP always does that work", name);
        else if (!assists_named(name))
            return FAIL(call->error,
                        "there is no assist %s; give ALL, CPASSIST, VMASSIST or a name from `ecpsvm stats`", name);
        chosen |= assists_named(name);
    }
    for (size_t i = 0; i < ECPS_ASSIST_COUNT; i++) {
        struct ecps_use *use = &complex_ecps(call->machine->complex)->uses[i];
        if (!(chosen >> i & 1))
            continue;
        if (action == ENABLE || action == DISABLE)
            use->disabled = action == DISABLE;
        else
            use->debugged = action == DEBUG;
        if (!call->origin->configuration)
            log_message("HPX7022I", "ECPS:VM %s is %s", ecps_descriptions[i].name, outcomes[action]);
    }
    return true;
}

static bool act(struct call *call, enum action action)
{
    switch (action) {
    case STATISTICS:
        return show_statistics(call);
    case LEVEL:
        return set_level(call, 1);
    case YES:
        return install_level(call, ECPS_USUAL_LEVEL, 1);
    case NO:
        return install(call, false);
    case HELP:
        log_message("HPX7022I", "ecpsvm %s", call->verb->usage);
        return true;
    default:
        return switch_assists(call, action);
    }
}

static bool ecpsvm(struct call *call)
{
    if (!call->count || isdigit((uint8_t)call->operands[0][0]))
        return set_level(call, 0);
    for (size_t i = 0; i < COUNT_OF(actions); i++)
        if (abbreviates(call->operands[0], actions[i].word, actions[i].shortest))
            return act(call, actions[i].action);
    return call_misused(call);
}

static const struct verb verbs[] = {
    {"ecpsvm ecps:vm evm", ecpsvm, 0, OPERANDS_ANY, VERB_STATEMENT | VERB_PAUSED,
     "[YES | NO | LEVEL [N] | STATS | ENABLE|DISABLE|DEBUG|NODEBUG [ASSIST...]]",
     "Offer VM/370 its assists in S/370 mode; count, switch or log each",
     "Dispatching is left to CP; TRAP has no effect", 0},
};

const struct verb_group ecps_verbs = {"Assists for VM/370", verbs, .count = COUNT_OF(verbs)};
