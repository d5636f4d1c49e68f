/* The latest writes, kept once for all users: each has only its position in the log. */
#include "base/alloc.h"
#include "dasd/arbiter/state.h"

void changes_log(struct arbiter *arbiter, const struct user *writer, struct change change)
{
    if (!arbiter->changes)
        arbiter->changes = alloc_zeroed(CHANGES_KEPT, sizeof *arbiter->changes);
    arbiter->changes[arbiter->change_count++ % CHANGES_KEPT] =
        (struct logged_change){change, writer ? writer->number : 0};
}

bool changes_next(const struct user *user, uint64_t *position, struct change *change)
{
    const struct arbiter *arbiter = user->arbiter;
    if (arbiter->change_count - *position > CHANGES_KEPT) {
        *position = arbiter->change_count;
        *change = (struct change){.unit = VOLUME_NO_UNIT};
        return true;
    }
    while (*position < arbiter->change_count) {
        const struct logged_change *logged = &arbiter->changes[(*position)++ % CHANGES_KEPT];
        if (logged->writer != user->number) {
            *change = logged->change;
            return true;
        }
    }
    return false;
}

bool lease_next_change(struct volume *user, struct change *change)
{
    struct user *reader = user_of(user);
    arbiter_lock(reader->arbiter);
    const bool found = changes_next(reader, &reader->changes_seen, change);
    pthread_mutex_unlock(&reader->arbiter->lock);
    return found;
}

void lease_forget_changes(struct volume *user)
{
    arbiter_lock(user_of(user)->arbiter);
    user_of(user)->changes_seen = 0;
    pthread_mutex_unlock(&user_of(user)->arbiter->lock);
}
