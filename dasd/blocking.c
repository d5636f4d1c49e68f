#include "dasd/blocking.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "dasd/geometry.h"

struct blocking {
    struct volume *volume;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool ready, cancelled;
    struct timespec deadline;
};

static void raise_flag(struct blocking *blocking, bool *flag)
{
    pthread_mutex_lock(&blocking->lock);
    *flag = true;
    pthread_cond_signal(&blocking->changed);
    pthread_mutex_unlock(&blocking->lock);
}

static void on_ready(void *context)
{
    struct blocking *blocking = context;
    raise_flag(blocking, &blocking->ready);
}

struct blocking *blocking_create(void)
{
    struct blocking *blocking = NEW(struct blocking);
    pthread_mutex_init(&blocking->lock, NULL);
    pthread_cond_init(&blocking->changed, NULL);
    blocking->deadline.tv_sec = INT32_MAX;
    return blocking;
}

struct callback blocking_callback(struct blocking *blocking)
{
    return (struct callback){on_ready, blocking};
}

void blocking_use(struct blocking *blocking, struct volume *volume)
{
    blocking->volume = volume;
    volume->may_touch_files = true;
}

void blocking_limit(struct blocking *blocking, unsigned seconds)
{
    clock_gettime(CLOCK_MONOTONIC, &blocking->deadline);
    blocking->deadline.tv_sec += seconds;
}

void blocking_destroy(struct blocking *blocking)
{
    pthread_cond_destroy(&blocking->changed);
    pthread_mutex_destroy(&blocking->lock);
    free(blocking);
}

void blocking_cancel(struct blocking *blocking)
{
    raise_flag(blocking, &blocking->cancelled);
}

/* Whether to repeat the call that answered `*status`. */
static bool waited(struct blocking *blocking, enum volume_status *status)
{
    if (*status != VOLUME_PENDING)
        return false;
    pthread_mutex_lock(&blocking->lock);
    while (!blocking->ready && !blocking->cancelled && *status == VOLUME_PENDING)
        if (pthread_cond_clockwait(&blocking->changed, &blocking->lock, CLOCK_MONOTONIC, &blocking->deadline) != 0)
            *status = VOLUME_BUSY;
    blocking->ready = false;
    if (blocking->cancelled)
        *status = VOLUME_UNREACHABLE;
    pthread_mutex_unlock(&blocking->lock);
    return *status == VOLUME_PENDING;
}

#define RETURN_WHEN_FINISHED(blocking, call) \
    enum volume_status status;               \
    do                                       \
        status = (call);                     \
    while (waited(blocking, &status));       \
    return status

enum volume_status blocking_begin(struct blocking *blocking, const struct volume_intent *intent)
{
    struct volume *volume = blocking->volume;
    RETURN_WHEN_FINISHED(blocking, volume->ops->begin ? volume->ops->begin(volume, intent) : VOLUME_OK);
}

enum volume_status blocking_read(struct blocking *blocking, uint32_t unit, struct span *image)
{
    RETURN_WHEN_FINISHED(blocking, blocking->volume->ops->read(blocking->volume, unit, image));
}

enum volume_status blocking_write(struct blocking *blocking, uint32_t unit, uint32_t offset, struct span bytes)
{
    RETURN_WHEN_FINISHED(blocking, blocking->volume->ops->write(blocking->volume, unit, offset, bytes));
}

enum volume_status blocking_commit(struct blocking *blocking)
{
    RETURN_WHEN_FINISHED(blocking, blocking->volume->ops->commit(blocking->volume));
}

enum volume_status blocking_set_reserve(struct blocking *blocking, bool reserved)
{
    RETURN_WHEN_FINISHED(blocking, blocking->volume->ops->set_reserve(blocking->volume, reserved));
}

enum volume_status blocking_end(struct blocking *blocking)
{
    RETURN_WHEN_FINISHED(blocking, blocking->volume->ops->end(blocking->volume));
}

enum volume_status blocking_used(struct blocking *blocking, uint32_t *count)
{
    RETURN_WHEN_FINISHED(blocking, blocking->volume->ops->used(blocking->volume, count));
}

bool volume_status_check(const struct volume *volume, uint32_t unit, enum volume_status status, struct error *error)
{
    static const char *const causes[] = {
        [VOLUME_BUSY] = "another system is using the volume; try again later",
        [VOLUME_OUT_OF_RANGE] = "this is outside the volume",
        [VOLUME_BAD_TRACK] = "the track is malformed; check the image with `hercplex cckdcdsk -3`",
        [VOLUME_READ_ONLY] = "the volume is read-only",
        [VOLUME_UNREACHABLE] = "the server cannot be reached; check its address and that it is running",
    };
    if (status == VOLUME_OK)
        return true;
    error_set(error, "%s",
              status < COUNT_OF(causes) && causes[status] ? causes[status]
                                                          : "input or output failed; the log has the cause");
    if (unit != VOLUME_NO_UNIT && volume->identified)
        error_add_place(error, "%s", geometry_unit_name(&volume->identity, unit).text);
    error_add_place(error, "%s", volume->name);
    return false;
}
