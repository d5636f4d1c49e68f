/* Reaching the host, and how far a guest may. */
#include "node/operator/child.h"
#include "node/operator/groups.h"

static bool guest_commands(struct call *call)
{
    struct desk_policy *policy = &call->desk->policy;
    bool settings[] = {policy->guest_commands, policy->echo_guest};
    for (size_t i = 0; i < call->count; i++) {
        int choice;
        if (!call_choice(call, i, "DISABLE ENABLE NOECHO ECHO DISA ENA", &choice))
            return false;
        settings[choice / 2 % 2] = choice % 2;
    }
    policy->guest_commands = settings[0];
    policy->echo_guest = settings[1];
    return call_show(call, "%s %sECHO", settings[0] ? "ENABLE" : "DISABLE", settings[1] ? "" : "NO");
}

static bool shell_options(struct call *call)
{
    struct desk_policy *policy = &call->desk->policy;
    bool settings[] = {policy->shell, policy->trust_guest};
    for (size_t i = 0; i < call->count; i++) {
        int choice;
        if (!call_choice(call, i, "DISABLE ENABLE NODIAG8 DIAG8 DISA ENA", &choice))
            return false;
        settings[choice / 2 % 2] = choice % 2;
    }
    policy->shell = settings[0];
    policy->trust_guest = settings[1];
    return call_show(call, "%s %sDIAG8", settings[0] ? "ENABLE" : "DISABLE", settings[1] ? "" : "NO");
}

static bool shell(struct call *call)
{
    if (!call->desk->policy.shell)
        return FAIL(call->error, "host commands are turned off; give SHCMDOPT ENABLE");
    const struct child_plan plan = {"/bin/sh", .arguments = (char *[]){"sh", "-c", (char *)call->text, NULL}};
    return call->checking || child_run(call->desk, call->origin, &plan, call->error);
}

static const struct verb verbs[] = {
    {"diag8cmd", guest_commands, 0, 2, VERB_STATEMENT, "[ENABLE|DISABLE] [ECHO|NOECHO]",
     "Let the guest give commands with DIAGNOSE 8", "Commands that name host files also need SHCMDOPT DIAG8", 0},
    {"shcmdopt", shell_options, 0, 2, VERB_STATEMENT, "[ENABLE|DISABLE] [DIAG8|NODIAG8]",
     "Allow `sh` and `exec`; DIAG8 trusts the guest with every command", "ENABLE NODIAG8 unless set", 0},
    {"sh", shell, 1, 1, VERB_STATEMENT | VERB_TEXT | VERB_UNLOCKED, "TEXT", "Run a host command and log its output",
     NULL, 0},
};

const struct verb_group host_verbs = {"The host", verbs, .count = COUNT_OF(verbs)};
