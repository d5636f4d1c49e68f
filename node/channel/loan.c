#include "node/channel/loan.h"

#include <errno.h>
#include <stdlib.h>

#include "base/clock.h"
#include "devices/disk/disk.h"

void channels_set_type(struct channels *channels, const struct device *device, const char *type)
{
    channels_lock(channels);
    ((struct subchannel *)device->subchannel)->type = device->class == DEVICE_LINK ? 0x3088 : strtoul(type, NULL, 16);
    channels_unlock(channels);
}

static bool is_in_use(const struct subchannel *subchannel)
{
    return subchannel->running || subchannel->driven || subchannel->status.control;
}

bool channels_inspect(struct channels *channels, uint16_t number, struct device_facts *facts)
{
    channels_lock(channels);
    struct subchannel *subchannel = subchannel_by_number(channels, 0, number);
    if (subchannel) {
        struct device *device = subchannel->device;
        *facts = (struct device_facts){.type = subchannel->type,
                                       .class = device->class,
                                       .busy = subchannel->running,
                                       .blocks = subchannel->blocks};
        subchannel->signallers++; /* so that the device stays while it is called */
        channels_unlock(channels);
        facts->has_volume = facts->class == DEVICE_DISK && disk_identity(device, &facts->volume);
        channels_lock(channels);
        subchannel->signallers--;
        pthread_cond_broadcast(&channels->stopped);
        subchannel_offer_held_status(subchannel);
    }
    channels_unlock(channels);
    return subchannel != NULL;
}

bool channels_find_console(struct channels *channels, uint16_t *number)
{
    const struct subchannel_set *set = channels->sets;
    bool found = false;
    channels_lock(channels);
    for (uint32_t index = 0; !found && index < set->count; index++) {
        const struct device *device = set->by_index[index]->device;
        found = device && device->class == DEVICE_CONSOLE;
        *number = found ? device->number : *number;
    }
    channels_unlock(channels);
    return found;
}

void channels_set_block_view(struct channels *channels, uint16_t number, struct block_view blocks)
{
    channels_lock(channels);
    struct subchannel *subchannel = subchannel_by_number(channels, 0, number);
    if (subchannel)
        subchannel->blocks = blocks;
    channels_unlock(channels);
}

static void collect(struct loan *loan)
{
    struct subchannel *subchannel = loan->subchannel;
    const bool ours = subchannel->programs == loan->program;
    if (ours && (subchannel->running || subchannel->driven))
        return;
    loan->state = ours && subchannel->lent ? LOAN_ENDED : LOAN_ABANDONED;
    if (loan->state == LOAN_ABANDONED)
        return;
    subchannel_take_sense(subchannel);
    loan->status = subchannel->status;
    subchannel->lent = false;
    subchannel->status.control |= STATUS_PRIMARY;
    subchannel_clear_status(subchannel);
}

struct loan loan_start(struct channels *channels, uint16_t number, struct storage *storage,
                       const struct program_request *request)
{
    channels_lock(channels);
    struct subchannel *subchannel = subchannel_by_number(channels, 0, number);
    struct loan loan = {.state = subchannel ? LOAN_BUSY : LOAN_NO_DEVICE, .subchannel = subchannel};
    if (subchannel && !is_in_use(subchannel) && !subchannel->lent) {
        subchannel->lent = true;
        loan.state = LOAN_RUNNING;
        loan.program = subchannel->programs + 1;
        subchannel_start_in(subchannel, storage, request, 0);
        collect(&loan);
    }
    channels_unlock(channels);
    return loan;
}

void loan_await(struct loan *loan, uint32_t milliseconds)
{
    const uint64_t end = clock_now() + (uint64_t)milliseconds * (NANOSECONDS_PER_SECOND / 1000);
    const struct timespec deadline = {(time_t)(end / NANOSECONDS_PER_SECOND), (long)(end % NANOSECONDS_PER_SECOND)};
    struct channels *channels = loan->subchannel->channels;
    channels_lock(channels);
    do
        collect(loan);
    while (loan->state == LOAN_RUNNING &&
           pthread_cond_clockwait(&channels->stopped, &channels->lock, CLOCK_MONOTONIC, &deadline) != ETIMEDOUT);
    channels_unlock(channels);
}
