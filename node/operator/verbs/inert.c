/* Hercules' statements and commands that mean nothing here. Each is accepted, with one notice that says why. */
#include "base/alloc.h"
#include "node/operator/groups.h"

static bool notice(struct call *call);

#define INERT(names, reason)                                                                      \
    {                                                                                             \
        names, notice, 0, OPERANDS_ANY, VERB_STATEMENT | VERB_TEXT, "...", reason, "No effect", 0 \
    }

static const struct verb verbs[] = {
    INERT("hercprio hercnice", "The host schedules the node; start it with nice or chrt"),
    INERT("cpuprio", "The host schedules every thread alike"),
    INERT("devprio", "The host schedules every thread alike"),
    INERT("todprio", "The host schedules every thread alike"),
    INERT("srvprio", "The host schedules every thread alike"),
    INERT("capping", "Limit the node's CPU time on the host, as with systemd's CPUQuota"),
    INERT("devtmax", "Device threads start as they are needed"),
    INERT("timerint", "Timers fire when they are due, without a tick"),
    INERT("toddrag", "The TOD clock always keeps the host's pace"),
    INERT("numvec", "There is no System/370 vector facility"),
    INERT("engines", "Every CPU is a general processor"),
    INERT("pgmprdos", "No guest is refused; keeping to its licence is up to you"),
    INERT("ecpsvm ecps:vm evm", "There are no ECPS:VM assists, and VM/370 runs without them"),
    INERT("cmpscpad", "Compression stores only the bytes that it makes"),
    INERT("cmdlvl cmdlevel", "Every command is always available"),
    INERT("msglevel msglvl", "Messages have one form"),
    INERT("msghld kd", "The panel holds no messages back"),
    INERT("quiet", "The panel draws only what changes"),
    INERT("quitmout", "One `quit` is enough"),
    INERT("showdvol1", "`devlist` has one form"),
    INERT("scpecho", "Every command is echoed"),
    INERT("maxrates", "Rates are on the panel and in the status report"),
    INERT("memlock memfree", "Give MAINSIZE the LOCK option to lock storage"),
    INERT("symptom", "Use TRACEOPT"),
    {"o+ o-", notice, 0, 1, VERB_JOINED, "DEVICE", "A CCW trace (t+DEVICE) shows how each program starts", "No effect",
     0},
    INERT("sclproot", "The service processor gives the guest no host files"),
    INERT("iodelay", "Interruptions are never held back"),
    INERT("netdev", "Name the host's interface on the device statement"),
    INERT("http httpport httproot", "This release has no web console"),
    INERT("hst", "The panel recalls commands with the arrow keys"),
};

static void *create(struct desk *desk)
{
    (void)desk;
    return alloc_zeroed(COUNT_OF(verbs), sizeof(bool));
}

static bool notice(struct call *call)
{
    bool *noticed = (bool *)call->state + (call->verb - verbs);
    const char *place = call->origin->place;
    if (!*noticed || !place)
        log_message("HPX8005I", "%s%s%.*s has no effect here. %s", place ? place : "", place ? ": " : "",
                    (int)strcspn(call->verb->names, " "), call->verb->names, call->verb->summary);
    *noticed = true;
    return true;
}

const struct verb_group inert_verbs = {"Accepted, with no effect", verbs, COUNT_OF(verbs), .create = create};
