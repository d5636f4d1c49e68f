#include "devices/notifier.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/alloc.h"

enum { SIGNALS_MOST = 8 };

struct notices {
    bool wake;
    size_t count;
    uint8_t signals[SIGNALS_MOST];
};

struct notifier {
    struct device *device;
    struct loop *loop;
    struct event *due, *writable;
    pthread_mutex_t lock;
    struct notices notices;
};

static void deliver(evutil_socket_t descriptor, short what, void *context)
{
    (void)descriptor;
    struct notifier *notifier = context;
    pthread_mutex_lock(&notifier->lock);
    const struct notices notices = notifier->notices;
    notifier->notices = (struct notices){0};
    pthread_mutex_unlock(&notifier->lock);
    if (notices.wake || (what & EV_WRITE))
        device_wake(notifier->device);
    for (size_t i = 0; i < notices.count; i++)
        device_signal(notifier->device, notices.signals[i]);
}

struct notifier *notifier_create(struct device *device, struct loop *loop)
{
    struct notifier *notifier = NEW(struct notifier);
    *notifier = (struct notifier){.device = device, .loop = loop, .lock = PTHREAD_MUTEX_INITIALIZER};
    notifier->due = event_new(loop_base(loop), -1, 0, deliver, notifier);
    notifier->writable = event_new(loop_base(loop), -1, 0, deliver, notifier);
    return notifier;
}

static void free_events(void *context)
{
    struct notifier *notifier = context;
    event_free(notifier->due);
    event_free(notifier->writable);
}

void notifier_destroy(struct notifier *notifier)
{
    loop_call(notifier->loop, (struct callback){free_events, notifier});
    free(notifier);
}

void notifier_wake(struct notifier *notifier)
{
    pthread_mutex_lock(&notifier->lock);
    notifier->notices.wake = true;
    pthread_mutex_unlock(&notifier->lock);
    event_active(notifier->due, 0, 0);
}

void notifier_signal(struct notifier *notifier, uint8_t status)
{
    struct notices *notices = &notifier->notices;
    pthread_mutex_lock(&notifier->lock);
    if (!notices->count || notices->signals[notices->count - 1] != status) {
        notices->count = min_size(notices->count + 1, SIGNALS_MOST);
        notices->signals[notices->count - 1] = status;
    }
    pthread_mutex_unlock(&notifier->lock);
    event_active(notifier->due, 0, 0);
}

void notifier_wake_when_writable(struct notifier *notifier, int descriptor)
{
    event_del_noblock(notifier->writable);
    if (descriptor < 0)
        return;
    event_assign(notifier->writable, loop_base(notifier->loop), descriptor, EV_WRITE, deliver, notifier);
    event_add(notifier->writable, NULL);
}
