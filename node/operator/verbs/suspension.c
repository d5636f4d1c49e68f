/* Suspend and resume. */
#include "node/operator/desk.h"
#include "node/operator/groups.h"
#include "node/operator/verbs/traces.h"

static const char *file_of(const struct call *call)
{
    return call->count ? call->operands[0] : "hercplex.suspend";
}

static bool suspend(struct call *call)
{
    if (!machine_suspend(call->machine, file_of(call), call->error))
        return false;
    log_message("HPX8130I", "the machine is saved in %s; `resume` goes on with it", file_of(call));
    desk_quit(call->desk);
    return true;
}

static bool resume(struct call *call)
{
    if (!call_needs_stop(call) || !machine_resume(call->machine, file_of(call), call->error))
        return false;
    traces_apply(call->desk);
    log_message("HPX8131I", "the machine in %s is resumed", file_of(call));
    return true;
}

static const struct verb verbs[] = {
    {"suspend", suspend, 0, 1, 0, "[FILE]", "Save the running machine and end the node",
     "Our own format, in hercplex.suspend unless named", 0},
    {"resume", resume, 0, 1, VERB_PAUSED, "[FILE]", "Go on with a suspended machine", "Cannot read Hercules' files", 0},
};

const struct verb_group suspension_verbs = {"Suspend and resume", verbs, .count = COUNT_OF(verbs)};
