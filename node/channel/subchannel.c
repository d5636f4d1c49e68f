/* Drives a subchannel's program from whichever thread can move it on, and turns its end into status. */
#include "node/channel/subchannel.h"

/* What a CPU's or the event loop's thread does of one program before a worker takes over: see program_run. */
enum { ALLOWANCE = 4096 };

void channels_lock(struct channels *channels)
{
    pthread_mutex_lock(&channels->lock);
}

void channels_unlock(struct channels *channels)
{
    const bool pending = channels->announce_pending, report = channels->announce_report;
    channels->announce_pending = channels->announce_report = false;
    if (!pending && !report) {
        pthread_mutex_unlock(&channels->lock);
        return;
    }
    channels->announcers++;
    pthread_mutex_unlock(&channels->lock);
    if (pending)
        callback_run(channels->pending);
    if (report && channels->reported.run)
        callback_run(channels->reported);
    channels->announcers--;
}

struct subchannel *subchannel_by_number(struct channels *channels, uint32_t subsystem, uint16_t number)
{
    return subsystem < CHANNEL_SUBSYSTEMS ? channels->sets[subsystem].by_number[number] : NULL;
}

static void end_burst(struct subchannel *subchannel)
{
    if (*subchannel_burst(subchannel) == subchannel)
        *subchannel_burst(subchannel) = NULL;
}

static void copy_position(struct subchannel *subchannel)
{
    subchannel->status.ccw_address = subchannel->program.next_ccw;
    subchannel->status.count = subchannel->program.residual;
}

void subchannel_take_sense(struct subchannel *subchannel)
{
    struct subchannel_status *status = &subchannel->status;
    struct device *device = subchannel->device;
    if (!(status->unit & UNIT_CHECK) || status->sense_length || !device->sense_length)
        return;
    status->flags |= FLAG_EXTENDED_CONTROL;
    status->sense_length = device->sense_length;
    memcpy(status->sense, device->sense, device->sense_length);
    memset(device->sense, 0, sizeof device->sense);
}

static void post_ending(struct subchannel *subchannel)
{
    const struct program *program = &subchannel->program;
    struct subchannel_status *status = &subchannel->status;
    copy_position(subchannel);
    status->unit = program->unit_status;
    status->channel |= program->channel_status;
    status->control &= ~(SUBCHANNEL_ACTIVE | DEVICE_ACTIVE | HALT_PENDING);
    if (subchannel->path.concurrent_sense)
        subchannel_take_sense(subchannel);
    measurement_end(subchannel);

    subchannel->device_working = (status->unit & UNIT_ENDED) == UNIT_CHANNEL_END;
    uint16_t control = STATUS_PRIMARY | (subchannel->device_working ? DEVICE_ACTIVE : STATUS_SECONDARY);
    if ((status->unit & ~(UNIT_ENDED | UNIT_STATUS_MODIFIER)) || program->channel_status)
        control |= STATUS_ALERT;
    if (!program->commands && program->channel_status) {
        status->flags = (status->flags & ~FLAG_ZERO_CC) | FLAG_DEFERRED_CC1;
        status->control &= ~STATUS_INTERMEDIATE;
        control |= START_PENDING;
    }
    subchannel_post(subchannel, control);
}

static void post_suspension(struct subchannel *subchannel)
{
    struct subchannel_status *status = &subchannel->status;
    copy_position(subchannel);
    measurement_end(subchannel);
    status->control = (status->control & ~(SUBCHANNEL_ACTIVE | DEVICE_ACTIVE)) | SUSPENDED;
    if (status->flags & FLAG_QUIET_SUSPEND)
        subchannel_offer_held_status(subchannel);
    else
        subchannel_post(subchannel, STATUS_INTERMEDIATE);
}

static void conclude(struct subchannel *subchannel, enum program_outcome outcome)
{
    subchannel->running = false;
    end_burst(subchannel);
    pthread_cond_broadcast(&subchannel->channels->stopped);
    if (subchannel->status.control & CLEAR_PENDING) {
        subchannel->status.control &= ~CLEAR_PENDING;
        subchannel_post(subchannel, 0);
    } else if (subchannel->discarding) {
        subchannel_offer_held_status(subchannel);
    } else if (outcome == PROGRAM_SUSPENDED && subchannel->program.stop == STOP_NONE) {
        post_suspension(subchannel);
    } else {
        post_ending(subchannel);
    }
}

static void drive_on_worker(void *context);

static void drive(struct subchannel *subchannel, bool may_block)
{
    struct channels *channels = subchannel->channels;
    int32_t allowance = ALLOWANCE;
    enum program_outcome outcome;
    subchannel->driven = true;
    do {
        subchannel->woken = false;
        channels_unlock(channels);
        outcome = program_run(&subchannel->program, may_block, &allowance);
        channels_lock(channels);
        if (outcome == PROGRAM_SUSPENDED && (subchannel->status.control & RESUME_PENDING)) {
            subchannel->status.control &= ~RESUME_PENDING;
            program_resume(&subchannel->program);
            outcome = PROGRAM_WAITING;
            subchannel->woken = true;
        }
        if (outcome == PROGRAM_WAITING && subchannel->program.phase == PHASE_DEVICE_END && subchannel->held_status) {
            subchannel->program.late_status = subchannel->held_status;
            subchannel->held_status = 0;
            subchannel->woken = true;
        }
    } while (outcome == PROGRAM_WAITING && subchannel->woken);

    if (outcome == PROGRAM_NEEDS_THREAD) {
        workers_submit(channels->workers, (struct callback){drive_on_worker, subchannel});
        return;
    }
    subchannel->driven = false;
    if (outcome != PROGRAM_WAITING)
        conclude(subchannel, outcome);
}

static void drive_on_worker(void *context)
{
    struct subchannel *subchannel = context;
    struct channels *channels = subchannel->channels;
    channels_lock(channels);
    drive(subchannel, true);
    channels_unlock(channels);
}

static void nudge(struct subchannel *subchannel)
{
    subchannel->woken = true;
    if (subchannel->running && !subchannel->driven)
        drive(subchannel, false);
}

static void run(struct subchannel *subchannel)
{
    subchannel->status.control |= SUBCHANNEL_ACTIVE | DEVICE_ACTIVE;
    subchannel->path.last_path = ONLY_PATH;
    subchannel->running = true;
    subchannel->discarding = subchannel->device_working = false;
    measurement_begin(subchannel);
    if (subchannel->status.flags & FLAG_INITIAL_STATUS) {
        subchannel->status.flags |= FLAG_ZERO_CC;
        subchannel->status.ccw_address = subchannel->program.next_ccw + CCW_SIZE;
        subchannel_post(subchannel, STATUS_INTERMEDIATE);
    }
    drive(subchannel, false);
}

void subchannel_start(struct subchannel *subchannel, const struct program_request *request, uint16_t flags)
{
    subchannel->lent = false;
    subchannel_start_in(subchannel, subchannel->channels->storage, request, flags);
}

void subchannel_start_in(struct subchannel *subchannel, struct storage *storage, const struct program_request *request,
                         uint16_t flags)
{
    subchannel->status = (struct subchannel_status){.flags = flags, .control = FUNCTION_START};
    subchannel->programs++;
    subchannel->program.storage = storage;
    subchannel->program.device = subchannel->device;
    program_begin(&subchannel->program, request);
    run(subchannel);
}

void subchannel_resume(struct subchannel *subchannel)
{
    if (subchannel->status.control & SUSPENDED) {
        subchannel->status.control &= ~SUSPENDED;
        program_resume(&subchannel->program);
        run(subchannel);
    } else {
        subchannel->status.control |= RESUME_PENDING;
    }
}

void subchannel_stop(struct subchannel *subchannel, enum program_stop stop)
{
    if (stop > subchannel->program.stop)
        subchannel->program.stop = stop;
    nudge(subchannel);
}

void subchannel_discard(struct subchannel *subchannel)
{
    subchannel_withdraw_request(subchannel);
    end_burst(subchannel);
    subchannel->status = (struct subchannel_status){0};
    subchannel->device_working = subchannel->lent = false;
    subchannel->discarding = true;
    subchannel_stop(subchannel, STOP_ABANDON);
}

void subchannel_await(struct subchannel *subchannel)
{
    while (subchannel_is_busy(subchannel))
        pthread_cond_wait(&subchannel->channels->stopped, &subchannel->channels->lock);
}

void subchannel_reset_device(struct subchannel *subchannel)
{
    struct channels *channels = subchannel->channels;
    do {
        subchannel->held_status = 0;
        subchannel_discard(subchannel);
        if (subchannel_is_busy(subchannel))
            pthread_cond_wait(&channels->stopped, &channels->lock);
    } while (subchannel_is_busy(subchannel) || subchannel->status.control);

    struct device *device = subchannel->device;
    if (!device || !device->ops->reset)
        return;
    subchannel->driven = true;
    channels_unlock(channels);
    device->ops->reset(device);
    channels_lock(channels);
    subchannel->driven = false;
    pthread_cond_broadcast(&channels->stopped);
    subchannel_offer_held_status(subchannel);
}

bool channel_reset_devices(struct channels *channels, uint32_t subsystem, uint8_t channel)
{
    bool found = false;
    for (uint32_t unit = 0; unit <= UINT8_MAX; unit++) {
        struct subchannel *subchannel = subchannel_by_number(channels, subsystem, channel << 8 | unit);
        if (subchannel) {
            subchannel_reset_device(subchannel);
            found = true;
        }
    }
    return found;
}

static void post_intermediate(struct subchannel *subchannel)
{
    if (subchannel->running && subchannel->program.stop == STOP_NONE) {
        subchannel->status.channel |= CHANNEL_PROGRAM_INTERRUPTION;
        subchannel_post(subchannel, STATUS_INTERMEDIATE);
    }
}

static void post_program_interruption(void *context)
{
    struct subchannel *subchannel = context;
    channels_lock(subchannel->channels);
    subchannel->status.ccw_address = subchannel->program.next_ccw;
    post_intermediate(subchannel);
    channels_unlock(subchannel->channels);
}

void subchannel_init(struct subchannel *subchannel)
{
    subchannel->program.flagged = (struct callback){post_program_interruption, subchannel};
    subchannel->blocks = (struct block_view){0};
    subchannel->path = (struct path_management){.logical_paths = ONLY_PATH, .operational_paths = ALL_PATHS};
}

static void wake(struct device *device)
{
    struct subchannel *subchannel = device->subchannel;
    channels_lock(subchannel->channels);
    nudge(subchannel);
    channels_unlock(subchannel->channels);
}

static void signal_status(struct device *device, uint8_t status)
{
    struct subchannel *subchannel = device->subchannel;
    struct channels *channels = subchannel->channels;
    channels_lock(channels);
    if (subchannel->device == device && (channels->s370 || subchannel->path.enabled)) {
        subchannel->held_status |= status;
        subchannel_offer_held_status(subchannel);
        nudge(subchannel);
    }
    channels_unlock(channels);
}

static void interrupt(struct device *device)
{
    struct subchannel *subchannel = device->subchannel;
    channels_lock(subchannel->channels);
    post_intermediate(subchannel);
    channels_unlock(subchannel->channels);
}

const struct device_port subchannel_port = {wake, signal_status, interrupt, subchannel_fetch, subchannel_store};
