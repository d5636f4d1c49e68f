/* What every adapter and line has in common: a lock, a state that the operator can see, counters and a capture file.
 * Several devices may share one link. Except as noted, hold the lock to call anything here. */
#pragma once

#include <pthread.h>

#include "base/loop.h"
#include "base/net.h"
#include "devices/driver.h"
#include "devices/link/capture.h"

enum { LINK_DEVICES_MOST = 64, LINK_PEER_SIZE = NET_HOST_SIZE + 32 };

enum link_direction { LINK_SENT, LINK_RECEIVED };

/* A call to a device's channel that waits for the lock to be dropped. */
struct link_notice {
    struct device *device;
    bool wake, interrupt;
    uint8_t status;
};

struct link {
    pthread_mutex_t lock;
    struct loop *loop;
    const char *type;
    char name[8]; /* 0:0E20 */
    char peer[LINK_PEER_SIZE];
    const char *detail; /* of a link that is up: its dialect or framing */
    bool up, cut;
    /* Optional. Runs on the loop's thread when the operator has changed `cut`. */
    void (*cut_changed)(struct link *link);
    /* Optional. Lists those of the link's device numbers that are not attached, on the operator's thread. */
    size_t (*list_missing)(struct link *link, uint16_t *numbers);

    uint64_t packets[2], bytes[2], dropped, connections;
    struct error error;
    bool error_logged;
    enum capture_kind capture_kind;
    struct capture *capture;

    struct link_notice notices[LINK_DEVICES_MOST];
    size_t notice_count;
};

/* The first member of each device that belongs to a link. */
struct link_device {
    struct device device;
    struct link *link;
};

/* Without the lock. */
void link_init(struct link *link, const char *type, const struct device_statement *statement, struct loop *loop,
               enum capture_kind capture_kind);
void link_destroy(struct link *link);
void link_device_init(struct link_device *member, struct link *link, const struct device_ops *ops,
                      const struct device_statement *statement, uint8_t sense_length);
/* The `describe` of every such device, and so the mark of one. */
void link_device_describe(struct device *device, json_t *state);
/* Null for any other kind of device. */
struct link *link_of(struct device *device);
json_t *link_describe(struct link *link);
void link_set_cut(struct link *link, bool cut);
/* With a null path, stops. */
bool link_set_capture(struct link *link, const char *path, struct error *error);

void link_lock(struct link *link);
/* Also delivers what the next three have asked for. */
void link_unlock(struct link *link);

void link_wake(struct link *link, struct device *device);
void link_interrupt(struct link *link, struct device *device);
void link_signal(struct link *link, struct device *device, uint8_t status);

void link_went_up(struct link *link, const char *detail);
/* Notes the last error, and logs it unless it is the same again. */
void link_note(struct link *link, const char *format, ...) __attribute__((format(printf, 2, 3)));
void link_went_down(struct link *link, const char *cause);

/* Counts and captures one packet. */
void link_record(struct link *link, enum link_direction direction, const uint8_t *packet, size_t length);

/* A timer whose function runs on the loop's thread, with the lock held. Any thread may set or stop it, but it is
 * freed on the loop's thread. */
struct link_timer {
    struct link *link;
    struct event *event;
    void (*expired)(struct link *link);
    uint64_t deadline; /* 0 when stopped */
};

void link_timer_init(struct link_timer *timer, struct link *link, void (*expired)(struct link *link));
void link_timer_set(struct link_timer *timer, uint32_t milliseconds);
void link_timer_stop(struct link_timer *timer);
void link_timer_free(struct link_timer *timer);

/* Without the lock. Runs `task` on the loop's thread with the lock held, and waits for it. */
void link_call(struct link *link, void (*task)(struct link *link));
