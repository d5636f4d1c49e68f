/* The service processor's 3270 console, SYSG: it is the channel of one display device. */
#pragma once

#include "devices/device.h"

struct complex;
struct service_processor;

enum { SERVICE_DISPLAY_MOST = 4096 };

struct service_display {
    struct device *device; /* null if there is none */
    struct command command;
    struct span output;
    bool reading;             /* the command waits for the client */
    bool answered, attention; /* each is an event that the guest has yet to read */
    size_t input_length;
    uint8_t input[SERVICE_DISPLAY_MOST];
};

/* A null device takes the console away. */
void complex_set_display(struct complex *complex, struct device *device);

/* The rest run under the service processor's lock. */
void service_display_reset(struct service_display *display);

/* An event from the guest is a 3270 command and its data. False if the display refuses it. */
bool service_display_write(struct service_display *display, struct span event);

static inline bool service_display_has_event(const struct service_display *display)
{
    return display->answered || display->attention;
}

/* An event for the guest is X'80' for an attention, or X'00' and what a read gave. Returns 0 if it does not fit. */
size_t service_display_read(struct service_display *display, uint8_t *to, size_t room);
