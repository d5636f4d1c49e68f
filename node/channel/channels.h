/* A node's channels, as the machine that owns them sees them. CPUs use s370.h, css.h and interruption.h.
 * Any thread may call, except as noted. */
#pragma once

#include "base/callback.h"
#include "base/workers.h"
#include "devices/device.h"
#include "node/architecture.h"
#include "node/storage.h"

/* A device's `subsystem` is its channel set in S/370, and its channel subsystem later. */
enum { CHANNEL_SUBSYSTEMS = 4 };

struct channels;

/* `pending` runs, on any thread and with no lock held, when an I/O interruption has come up. */
struct channels *channels_create(struct storage *storage, struct workers *workers, enum architecture architecture,
                                 struct callback pending);

/* Likewise for a channel report. Set it before attaching devices. */
void channels_on_report(struct channels *channels, struct callback reported);

/* Detach and close every device first. */
void channels_destroy(struct channels *channels);

/* Fails if the device's number is taken. A guest that is running gets a channel report. */
bool channels_attach(struct channels *channels, struct device *device, struct error *error);

/* Abandons the device's channel program and waits until it has stopped. The caller then closes the device. */
void channels_detach(struct channels *channels, struct device *device);

/* I/O-system reset: abandons every program, drops all status and resets each device. No CPU may start I/O
 * meanwhile. Only here do channels learn of new storage or change between S/370 and the later architectures. */
void channels_reset(struct channels *channels, struct storage *storage, enum architecture architecture);

enum ipl_progress { IPL_READING, IPL_LOADED, IPL_FAILED };

/* After a reset, starts the IPL read from a device. */
bool channels_start_ipl(struct channels *channels, uint8_t subsystem, uint16_t number, struct error *error);

/* Waits at most so long for that read. Once it is loaded, storage has the IPL PSW at 0 and the device's address
 * where the architecture puts it. A reset makes it fail. */
enum ipl_progress channels_await_ipl(struct channels *channels, uint32_t milliseconds, struct error *error);

/* For suspend, with the CPUs paused. Null while some program is in the middle of work that cannot be repeated. */
json_t *channels_save(struct channels *channels, struct error *error);
/* After a reset, with the same devices attached and restored. A command that was waiting starts again. */
bool channels_restore(struct channels *channels, const json_t *saved, struct error *error);

/* Logs each CCW of an attached device, with its data and status. */
void channels_trace(struct channels *channels, const struct device *device, bool on);

/* Adds "subchannel", "busy", "pending", "traced" and "programs" (how many were started) to a JSON object. */
void channels_describe(struct channels *channels, const struct device *device, json_t *state);
