/* Makes a device's port calls for it, later and in order, on the loop's thread. So any thread may ask for one while it
 * holds a lock, or from inside a command. */
#pragma once

#include "base/loop.h"
#include "devices/device.h"

struct notifier *notifier_create(struct device *device, struct loop *loop);

/* No call follows. Waits for the loop, so hold no lock that a command takes. */
void notifier_destroy(struct notifier *notifier);

void notifier_wake(struct notifier *notifier);

/* A status that repeats one still on its way is given once. */
void notifier_signal(struct notifier *notifier, uint8_t status);

/* Wakes the device once, when `descriptor` can be written. Call with -1 before closing that descriptor. */
void notifier_wake_when_writable(struct notifier *notifier, int descriptor);
