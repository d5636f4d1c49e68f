/* A volume for a thread that can wait. Calls come from one thread at a time, except blocking_cancel. */
#pragma once

#include "dasd/volume.h"

struct blocking;

struct blocking *blocking_create(void);

/* Make this the volume's `ready`, and then name the volume. */
struct callback blocking_callback(struct blocking *blocking);
void blocking_use(struct blocking *blocking, struct volume *volume);

/* From now on waits answer VOLUME_BUSY once this many seconds have passed. */
void blocking_limit(struct blocking *blocking, unsigned seconds);

/* Once the volume is closed. */
void blocking_destroy(struct blocking *blocking);

/* Makes every wait, now or later, answer VOLUME_UNREACHABLE. */
void blocking_cancel(struct blocking *blocking);

/* Each is the volume's call, repeated until it is no longer pending. */
enum volume_status blocking_begin(struct blocking *blocking, const struct volume_intent *intent);
enum volume_status blocking_read(struct blocking *blocking, uint32_t unit, struct span *image);
enum volume_status blocking_write(struct blocking *blocking, uint32_t unit, uint32_t offset, struct span bytes);
enum volume_status blocking_commit(struct blocking *blocking);
enum volume_status blocking_set_reserve(struct blocking *blocking, bool reserved);
enum volume_status blocking_end(struct blocking *blocking);
enum volume_status blocking_used(struct blocking *blocking, uint32_t *count);

/* True for VOLUME_OK. Otherwise sets the error, naming the volume and, unless it is VOLUME_NO_UNIT, the unit. */
bool volume_status_check(const struct volume *volume, uint32_t unit, enum volume_status status, struct error *error);
