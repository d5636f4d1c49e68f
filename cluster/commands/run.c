/* up, down and restart. */
#include "cluster/commands/commands.h"
#include "cluster/manage/interrupt.h"
#include "cluster/manage/lifecycle.h"
#include "cluster/manage/preflight.h"
#include "cluster/manage/snapshots.h"

static json_t *prepare_start(struct project *project, const struct invocation *invocation)
{
    return project_lock(project) && snapshot_check_restored(project) && preflight(project, false)
               ? project_select(project, invocation->operands)
               : NULL;
}

bool command_up(struct project *project, const struct invocation *invocation)
{
    json_t *nodes = prepare_start(project, invocation);
    if (!nodes)
        return false;
    if (!invocation->detach)
        interrupt_defer();
    bool good = lifecycle_up(project, nodes, false, invocation->timeout);
    if (!invocation->detach && (interrupt_wait(0) || (good && follow_logs(project, nodes, invocation)))) {
        interrupt_allow();
        puts("\nStopping the plex.");
        project_unlock(project);
        good = project_lock(project) && lifecycle_down(project, nodes, false);
    }
    json_decref(nodes);
    return good;
}

bool command_restart(struct project *project, const struct invocation *invocation)
{
    json_t *nodes = prepare_start(project, invocation);
    const bool good = nodes && lifecycle_up(project, nodes, true, invocation->timeout);
    json_decref(nodes);
    return good;
}

bool command_down(struct project *project, const struct invocation *invocation)
{
    /* Forcing must get past a `down` that is waiting for a guest. */
    const bool locked = invocation->force || project_lock(project);
    json_t *nodes = locked && project_recall(project) ? project_select(project, invocation->operands) : NULL;
    const bool good = nodes && lifecycle_down(project, nodes, invocation->force);
    json_decref(nodes);
    return good;
}
