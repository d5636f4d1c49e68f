#include "node/operator/desk.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "config.h"
#include "node/operator/events.h"
#include "node/operator/groups.h"
#include "node/operator/script.h"

#define GROUP_ADDRESS(name) &name##_verbs,
const struct verb_group *const verb_groups[] = {VERB_GROUPS(GROUP_ADDRESS) NULL};

enum { GROUP_COUNT = COUNT_OF(verb_groups) - 1 };

struct machine *desk_machine(struct desk *desk)
{
    return desk->machine;
}

void *desk_state(struct desk *desk, const struct verb_group *group)
{
    size_t i = 0;
    while (verb_groups[i] != group)
        i++;
    return desk->states[i];
}

static void tell_attached(void *context, struct device *device)
{
    struct desk *desk = context;
    for (size_t i = 0; i < GROUP_COUNT; i++)
        if (verb_groups[i]->attached)
            verb_groups[i]->attached(desk, desk->states[i], device);
}

static void tell_detaching(void *context, struct device *device)
{
    struct desk *desk = context;
    for (size_t i = GROUP_COUNT; i-- > 0;)
        if (verb_groups[i]->detaching)
            verb_groups[i]->detaching(desk, desk->states[i], device);
}

struct desk *desk_create(bool checking, struct error *error)
{
    struct desk *desk = NEW(struct desk);
    const struct complex_events events = desk_events(desk);
    desk->quit_event = eventfd(0, EFD_CLOEXEC);
    if (desk->quit_event < 0)
        error_set(error, "cannot start: %s; raise the limit on open files", strerror(errno));
    else
        desk->machine = machine_create(&events, (struct attachment_events){desk, tell_attached, tell_detaching}, error);
    if (!desk->machine) {
        free(desk);
        return NULL;
    }
    desk->checking = checking;
    desk->policy.shell = true;
    desk->test_factor = 1;
    desk->start_time = clock_now();
    desk->symbols = desk->machine->services.symbols;
    symbols_define(desk->symbols, "VERSION", PACKAGE_VERSION);
    symbols_define(desk->symbols, "MODNAME", PACKAGE_TARNAME);
    desk->states = alloc_zeroed(GROUP_COUNT, sizeof(void *));
    for (size_t i = 0; i < GROUP_COUNT; i++)
        if (verb_groups[i]->create)
            desk->states[i] = verb_groups[i]->create(desk);
    return desk;
}

bool desk_start(struct desk *desk)
{
    bool good = true;
    pthread_mutex_lock(&desk->machine->lock);
    for (size_t i = 0; i < GROUP_COUNT; i++) {
        struct error error;
        if (verb_groups[i]->start && !verb_groups[i]->start(desk, desk->states[i], &error)) {
            log_message("HPX8002E", "%s", error.text);
            good = false;
        }
    }
    pthread_mutex_unlock(&desk->machine->lock);
    return good;
}

void desk_quit(struct desk *desk)
{
    desk->quitting = true;
    eventfd_write(desk->quit_event, 1);
}

bool desk_end(struct desk *desk)
{
    desk_quit(desk);
    for (size_t i = GROUP_COUNT; i-- > 0;)
        if (verb_groups[i]->stop)
            verb_groups[i]->stop(desk, desk->states[i]);
    const enum machine_ending ending = machine_close(desk->machine);
    if (ending == MACHINE_ABANDONED)
        return true;
    for (size_t i = GROUP_COUNT; i-- > 0;) {
        if (verb_groups[i]->destroy)
            verb_groups[i]->destroy(desk, desk->states[i]);
        else
            free(desk->states[i]);
    }
    machine_destroy(desk->machine);
    close(desk->quit_event);
    free(desk->states);
    free(desk);
    return ending == MACHINE_CLOSED;
}

bool desk_wait(struct desk *desk, const struct origin *origin, int descriptor, double seconds)
{
    struct pollfd waits[] = {
        {desk->quit_event, POLLIN, 0},
        {origin->script ? script_cancel_event(origin->script) : -1, POLLIN, 0},
        {descriptor, POLLIN, 0},
    };
    const uint64_t end = clock_now() + (uint64_t)(seconds * NANOSECONDS_PER_SECOND);
    for (;;) {
        const uint64_t now = clock_now(), left = end > now ? end - now : 0;
        const struct timespec limit = {(time_t)(left / NANOSECONDS_PER_SECOND), (long)(left % NANOSECONDS_PER_SECOND)};
        if (ppoll(waits, COUNT_OF(waits), &limit, NULL) >= 0 || errno != EINTR)
            return !waits[0].revents && !waits[1].revents;
    }
}
