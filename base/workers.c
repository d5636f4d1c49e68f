#include "base/workers.h"

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "base/alloc.h"

struct job {
    STAILQ_ENTRY(job) link;
    struct callback work;
};

struct workers {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    STAILQ_HEAD(, job) queue;
    uint32_t queued, idle, started;
    bool ending;
    pthread_t threads[WORKERS_MOST];
};

static void *work(void *context)
{
    struct workers *workers = context;
    pthread_setname_np(pthread_self(), "worker");
    pthread_mutex_lock(&workers->lock);
    while (workers->queued || !workers->ending) {
        struct job *job = STAILQ_FIRST(&workers->queue);
        if (!job) {
            workers->idle++;
            pthread_cond_wait(&workers->changed, &workers->lock);
            workers->idle--;
            continue;
        }
        STAILQ_REMOVE_HEAD(&workers->queue, link);
        workers->queued--;
        pthread_mutex_unlock(&workers->lock);
        callback_run(job->work);
        free(job);
        pthread_mutex_lock(&workers->lock);
    }
    pthread_mutex_unlock(&workers->lock);
    return NULL;
}

struct workers *workers_create(void)
{
    struct workers *workers = NEW(struct workers);
    pthread_mutex_init(&workers->lock, NULL);
    pthread_cond_init(&workers->changed, NULL);
    STAILQ_INIT(&workers->queue);
    return workers;
}

void workers_destroy(struct workers *workers)
{
    pthread_mutex_lock(&workers->lock);
    workers->ending = true;
    pthread_cond_broadcast(&workers->changed);
    /* A last job may start one more thread, so the count is read afresh. */
    for (uint32_t i = 0; i < workers->started; i++) {
        pthread_mutex_unlock(&workers->lock);
        pthread_join(workers->threads[i], NULL);
        pthread_mutex_lock(&workers->lock);
    }
    pthread_mutex_unlock(&workers->lock);
    pthread_cond_destroy(&workers->changed);
    pthread_mutex_destroy(&workers->lock);
    free(workers);
}

void workers_submit(struct workers *workers, struct callback job)
{
    struct job *entry = NEW(struct job);
    entry->work = job;
    pthread_mutex_lock(&workers->lock);
    STAILQ_INSERT_TAIL(&workers->queue, entry, link);
    if (++workers->queued > workers->idle && workers->started < WORKERS_MOST &&
        pthread_create(&workers->threads[workers->started], NULL, work, workers) == 0)
        workers->started++;
    if (!workers->started) {
        fputs("hercplex: cannot start a thread; raise the limit on processes\n", stderr);
        abort();
    }
    pthread_cond_signal(&workers->changed);
    pthread_mutex_unlock(&workers->lock);
}
