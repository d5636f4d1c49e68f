#include "base/loop.h"

#include <event2/thread.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "base/alloc.h"
#include "base/clock.h"

enum { POLL_NANOSECONDS = 200000 };

struct posted {
    STAILQ_ENTRY(posted) link;
    struct callback task;
    sem_t *done;
};

struct loop {
    struct event_base *base;
    struct event *doorbell, *poll;
    bool polling;
    uint64_t active_at;
    pthread_t thread;
    pthread_mutex_t lock;
    STAILQ_HEAD(, posted) queue;
};

static _Thread_local const struct loop *current_loop;

static struct posted *next_posted(struct loop *loop)
{
    pthread_mutex_lock(&loop->lock);
    struct posted *posted = STAILQ_FIRST(&loop->queue);
    if (posted)
        STAILQ_REMOVE_HEAD(&loop->queue, link);
    pthread_mutex_unlock(&loop->lock);
    return posted;
}

static void run_posted(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    for (struct posted *posted; (posted = next_posted(context)); free(posted)) {
        callback_run(posted->task);
        if (posted->done)
            sem_post(posted->done);
    }
}

/* A timer that is due at once makes the loop look at its sockets without sleeping. */
static void poll_on(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct loop *loop = context;
    loop->polling = clock_now() - loop->active_at < POLL_NANOSECONDS;
    if (loop->polling) {
        sched_yield();
        evtimer_add(loop->poll, &(struct timeval){0});
    }
}

void loop_note_activity(struct loop *loop)
{
    const uint64_t now = clock_now();
    if (!loop->polling && now - loop->active_at < POLL_NANOSECONDS) {
        loop->polling = true;
        evtimer_add(loop->poll, &(struct timeval){0});
    }
    loop->active_at = now;
}

static void *run_loop(void *context)
{
    struct loop *loop = context;
    current_loop = loop;
    pthread_setname_np(pthread_self(), "events");
    event_base_loop(loop->base, EVLOOP_NO_EXIT_ON_EMPTY);
    return NULL;
}

static void prepare_process(void)
{
    evthread_use_pthreads();
    signal(SIGPIPE, SIG_IGN);
}

struct loop *loop_start(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, prepare_process);

    struct loop *loop = NEW(struct loop);
    pthread_mutex_init(&loop->lock, NULL);
    STAILQ_INIT(&loop->queue);
    loop->base = event_base_new();
    loop->doorbell = loop->base ? event_new(loop->base, -1, 0, run_posted, loop) : NULL;
    loop->poll = loop->base ? evtimer_new(loop->base, poll_on, loop) : NULL;
    if (!loop->doorbell || !loop->poll || pthread_create(&loop->thread, NULL, run_loop, loop) != 0) {
        fputs("hercplex: cannot start the event loop; raise the limits on open files and threads\n", stderr);
        exit(EXIT_FAILURE);
    }
    return loop;
}

static void break_loop(void *context)
{
    event_base_loopbreak(context);
}

void loop_stop(struct loop *loop)
{
    loop_post(loop, (struct callback){break_loop, loop->base});
    pthread_join(loop->thread, NULL);
    event_free(loop->doorbell);
    event_free(loop->poll);
    event_base_free(loop->base);
    pthread_mutex_destroy(&loop->lock);
    free(loop);
}

struct event_base *loop_base(const struct loop *loop)
{
    return loop->base;
}

bool loop_is_current(const struct loop *loop)
{
    return current_loop == loop;
}

static void enqueue(struct loop *loop, struct callback task, sem_t *done)
{
    struct posted *posted = NEW(struct posted);
    posted->task = task;
    posted->done = done;
    pthread_mutex_lock(&loop->lock);
    STAILQ_INSERT_TAIL(&loop->queue, posted, link);
    event_active(loop->doorbell, 0, 0);
    pthread_mutex_unlock(&loop->lock);
}

void loop_post(struct loop *loop, struct callback task)
{
    enqueue(loop, task, NULL);
}

void loop_call(struct loop *loop, struct callback task)
{
    if (loop_is_current(loop)) {
        callback_run(task);
        return;
    }
    sem_t done;
    sem_init(&done, 0, 0);
    enqueue(loop, task, &done);
    while (sem_wait(&done) != 0)
        continue;
    sem_destroy(&done);
}
