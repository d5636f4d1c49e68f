#include "base/parallel.h"

#include <pthread.h>
#include <sched.h>

#include "base/bytes.h"

enum { MOST_THREADS = 64 };

static void *run(void *task)
{
    callback_run(*(const struct callback *)task);
    return NULL;
}

void parallel_run(struct callback task)
{
    cpu_set_t cores;
    size_t wanted = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1, started = 0;
    pthread_t threads[MOST_THREADS];
    while (started < min_size(wanted, MOST_THREADS) && pthread_create(&threads[started], NULL, run, &task) == 0)
        started++;
    callback_run(task);
    while (started)
        pthread_join(threads[--started], NULL);
}
