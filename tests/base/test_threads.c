#include <pthread.h>

#include "base/loop.h"
#include "base/workers.h"
#include "tests/support/test.h"

static void twice(void *number)
{
    *(int *)number *= 2;
}

static void plus_one(void *number)
{
    *(int *)number += 1;
}

TEST(a_loop_runs_tasks_in_the_order_of_posting)
{
    struct loop *loop = loop_start();
    int number = 1;
    loop_post(loop, (struct callback){plus_one, &number});
    loop_call(loop, (struct callback){twice, &number});
    assert_int_equal(number, 4);
    loop_post(loop, (struct callback){plus_one, &number});
    loop_stop(loop);
    assert_int_equal(number, 5);
}

struct meeting {
    pthread_barrier_t barrier;
    _Atomic int met;
};

static void meet(void *context)
{
    struct meeting *meeting = context;
    pthread_barrier_wait(&meeting->barrier);
    meeting->met++;
}

TEST(a_blocked_job_holds_up_no_other)
{
    struct workers *workers = workers_create();
    struct meeting meeting = {.met = 0};
    pthread_barrier_init(&meeting.barrier, NULL, 20);
    for (int i = 0; i < 20; i++)
        workers_submit(workers, (struct callback){meet, &meeting});
    workers_destroy(workers);
    assert_int_equal(meeting.met, 20);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_loop_runs_tasks_in_the_order_of_posting),
        cmocka_unit_test(a_blocked_job_holds_up_no_other),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
