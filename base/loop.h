/* A thread that runs a libevent loop: every socket and timer lives on one. Nothing on it may block. */
#pragma once

#include <event2/event.h>
#include <stdbool.h>

#include "base/callback.h"

struct loop;

/* Also makes the process ignore SIGPIPE. */
struct loop *loop_start(void);

/* Runs what has been posted, then ends the thread. Free the loop's events first. */
void loop_stop(struct loop *loop);

/* Locked, so any thread may add, activate and delete events. */
struct event_base *loop_base(const struct loop *loop);

bool loop_is_current(const struct loop *loop);

/* On the loop's thread, after input. Waking a thread takes longer than serving a request, so while these calls come
 * close together the loop stays awake for the next. */
void loop_note_activity(struct loop *loop);

/* Runs `task` on the loop's thread later, in the order of posting. Any thread may call. */
void loop_post(struct loop *loop, struct callback task);

/* Runs `task` on the loop's thread and waits for it. */
void loop_call(struct loop *loop, struct callback task);
