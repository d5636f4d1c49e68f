#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>

#include "dasd/lease.h"
#include "tests/support/test.h"

enum { USERS = 4, UNITS = 2, ROUNDS = 3000 };

/* One counter a unit, with no lock: only the arbiter keeps its users apart. */
struct counters {
    struct volume volume;
    uint32_t units[UNITS];
};

struct member {
    struct volume *volume;
    sem_t ready;
    uint32_t updates;
    unsigned seed;
};

struct scene {
    struct counters counters;
    struct arbiter *arbiter;
    struct member members[USERS];
    struct volume *a, *b, *c;
};

static enum volume_status read_counter(struct volume *volume, uint32_t unit, struct span *image)
{
    *image = (struct span){(uint8_t *)&CONTAINER_OF(volume, struct counters, volume)->units[unit], sizeof(uint32_t)};
    return VOLUME_OK;
}

static enum volume_status write_counter(struct volume *volume, uint32_t unit, uint32_t offset, struct span bytes)
{
    (void)offset;
    memcpy(&CONTAINER_OF(volume, struct counters, volume)->units[unit], bytes.data, bytes.length);
    return VOLUME_OK;
}

static enum volume_status succeed(struct volume *volume)
{
    (void)volume;
    return VOLUME_OK;
}

static bool close_counters(struct volume *volume, struct error *error)
{
    (void)volume, (void)error;
    return true;
}

static void on_ready(void *member)
{
    sem_post(&((struct member *)member)->ready);
}

static int set_up(void **state)
{
    static const struct volume_ops ops = {
        .read = read_counter, .write = write_counter, .commit = succeed, .end = succeed, .close = close_counters};
    struct scene *scene = *state = test_calloc(1, sizeof *scene);
    scene->counters.volume.ops = &ops;
    scene->counters.volume.identified = true;
    scene->arbiter = arbiter_create(&scene->counters.volume);
    for (struct member *member = scene->members; member < scene->members + USERS; member++) {
        sem_init(&member->ready, 0, 0);
        member->volume = arbiter_join(scene->arbiter, "user", (struct callback){on_ready, member});
    }
    scene->a = scene->members[0].volume;
    scene->b = scene->members[1].volume;
    scene->c = scene->members[2].volume;
    return 0;
}

static int tear_down(void **state)
{
    struct scene *scene = *state;
    for (size_t i = 0; i < USERS; i++)
        scene->members[i].volume->ops->close(scene->members[i].volume, NULL);
    assert_true(arbiter_release(scene->arbiter, NULL));
    test_free(scene);
    return 0;
}

#define BEGIN(user, ...) (user)->ops->begin(user, &(struct volume_intent){.first_unit = VOLUME_NO_UNIT, __VA_ARGS__})
#define END(user) assert_int_equal((user)->ops->end(user), VOLUME_OK)

static enum volume_status put(struct volume *user, uint32_t unit, uint32_t value)
{
    return user->ops->write(user, unit, 0, (struct span){(uint8_t *)&value, sizeof value});
}

static uint32_t get(struct volume *user, uint32_t unit)
{
    struct span image;
    uint32_t value = UINT32_MAX;
    if (user->ops->read(user, unit, &image) == VOLUME_OK)
        memcpy(&value, image.data, sizeof value);
    return value;
}

static void share(struct volume *user)
{
    lease_enable(user);
    assert_int_equal(BEGIN(user, .may_write = false), VOLUME_OK);
    lease_share(user, true);
    END(user);
}

static void turns_go_in_order_and_skip_one_who_left(void **state)
{
    struct scene *scene = *state;
    assert_int_equal(BEGIN(scene->a, .may_write = false), VOLUME_OK);
    for (size_t i = USERS - 1; i > 0; i--)
        assert_int_equal(BEGIN(scene->members[i].volume, .may_write = false), VOLUME_PENDING);
    END(scene->members[3].volume);
    END(scene->a);
    assert_int_equal(sem_trywait(&scene->members[2].ready), 0);
    assert_int_equal(BEGIN(scene->b, .may_write = false), VOLUME_PENDING);
    assert_int_equal(BEGIN(scene->c, .may_write = false), VOLUME_OK);
}

static void a_broken_reserve_refuses_writes_until_it_is_released(void **state)
{
    struct scene *scene = *state;
    assert_int_equal(BEGIN(scene->a, .reserve = true), VOLUME_OK);
    assert_int_equal(scene->a->ops->set_reserve(scene->a, true), VOLUME_OK);
    arbiter_abandon(scene->a);
    assert_true(arbiter_reserved_elsewhere(scene->b));
    assert_int_equal(BEGIN(scene->b, .no_wait = true), VOLUME_BUSY);
    assert_int_equal(BEGIN(scene->b, .unconditional = true), VOLUME_OK);
    END(scene->b);
    assert_int_equal(BEGIN(scene->a, .may_write = true), VOLUME_OK);
    assert_int_equal(put(scene->a, 0, 1), VOLUME_UNREACHABLE);
    assert_int_equal(scene->a->ops->set_reserve(scene->a, false), VOLUME_OK);
    assert_int_equal(put(scene->a, 0, 1), VOLUME_OK);
}

static void a_share_stops_a_write_that_was_not_forecast_but_no_read(void **state)
{
    struct scene *scene = *state;
    share(scene->a);
    assert_int_equal(BEGIN(scene->b, .may_write = false), VOLUME_OK);
    assert_int_equal(lease_demand(scene->a), DEMAND_NONE);
    assert_int_equal(put(scene->b, 0, 1), VOLUME_PENDING);
    assert_int_equal(lease_demand(scene->a), DEMAND_WAITING);
    assert_int_equal(BEGIN(scene->c, .may_write = false), VOLUME_PENDING);
    assert_int_equal(BEGIN(scene->a, .may_write = false), VOLUME_OK);
    assert_int_equal(get(scene->a, 0), 0);
    END(scene->a);
    lease_share(scene->a, false);
    assert_int_equal(put(scene->b, 0, 1), VOLUME_OK);
}

static void a_write_that_was_overtaken_is_refused(void **state)
{
    struct scene *scene = *state;
    share(scene->a);
    assert_int_equal(BEGIN(scene->b, .may_write = false), VOLUME_OK);
    assert_int_equal(put(scene->b, 1, get(scene->b, 0)), VOLUME_PENDING);
    assert_int_equal(BEGIN(scene->a, .may_write = true), VOLUME_OK);
    assert_int_equal(put(scene->a, 0, 5), VOLUME_OK);
    END(scene->a);
    assert_int_equal(put(scene->b, 1, 0), VOLUME_UNREACHABLE);
}

static void a_freeze_falls_between_programs(void **state)
{
    struct scene *scene = *state;
    assert_int_equal(BEGIN(scene->a, .may_write = true), VOLUME_OK);
    assert_int_equal(put(scene->a, 0, 1), VOLUME_OK);
    arbiter_freeze(scene->arbiter, true);
    assert_false(arbiter_is_still(scene->arbiter));
    assert_int_equal(put(scene->a, 1, 1), VOLUME_OK);
    END(scene->a);
    assert_int_equal(BEGIN(scene->a, .may_write = true), VOLUME_OK);
    assert_int_equal(put(scene->a, 0, 2), VOLUME_PENDING);
    assert_true(arbiter_is_still(scene->arbiter));
    arbiter_freeze(scene->arbiter, false);
    assert_int_equal(sem_trywait(&scene->members[0].ready), 0);
    assert_int_equal(put(scene->a, 0, 2), VOLUME_OK);
}

#define AWAIT(member, call)                     \
    while ((status = (call)) == VOLUME_PENDING) \
    sem_wait(&(member)->ready)

static void *update_at_random(void *context)
{
    struct member *member = context;
    struct volume *user = member->volume;
    enum volume_status status;
    for (uint32_t round = 0; round < ROUNDS; round++) {
        const int choice = rand_r(&member->seed) % 16;
        AWAIT(member, BEGIN(user, .may_write = choice < 8, .unconditional = choice == 0));
        const uint32_t before = get(user, 0);
        if (choice % 4 == 1) {
            AWAIT(member, user->ops->set_reserve(user, true));
            user->ops->end(user);
            if (status != VOLUME_OK)
                continue;
            AWAIT(member, BEGIN(user, .may_write = true));
        }
        if (choice == 14) {
            lease_share(user, true);
        } else if (choice != 15) {
            AWAIT(member, put(user, 0, before + 1));
            member->updates += status == VOLUME_OK;
        }
        user->ops->reset(user);
        lease_share(user, false);
    }
    return NULL;
}

static void threads_lose_no_update(void **state)
{
    struct scene *scene = *state;
    pthread_t threads[USERS];
    for (unsigned i = 0; i < USERS; i++) {
        scene->members[i].seed = i;
        pthread_create(&threads[i], NULL, update_at_random, &scene->members[i]);
    }
    uint32_t updates = 0;
    for (size_t i = 0; i < USERS; i++) {
        pthread_join(threads[i], NULL);
        updates += scene->members[i].updates;
    }
    assert_true(updates > ROUNDS);
    assert_int_equal(scene->counters.units[0], updates);
}

#define SCENE(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCENE(turns_go_in_order_and_skip_one_who_left),
        SCENE(a_broken_reserve_refuses_writes_until_it_is_released),
        SCENE(a_share_stops_a_write_that_was_not_forecast_but_no_read),
        SCENE(a_write_that_was_overtaken_is_refused),
        SCENE(a_freeze_falls_between_programs),
        SCENE(threads_lose_no_update),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
