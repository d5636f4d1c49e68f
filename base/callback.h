/* How a lower layer calls a higher one. */
#pragma once

struct callback {
    void (*run)(void *context);
    void *context;
};

static inline void callback_run(struct callback callback)
{
    callback.run(callback.context);
}
