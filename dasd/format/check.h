/* Checking and repairing a compressed file. Every call blocks. */
#pragma once

#include "dasd/format/store.h"

/* Each includes those before it. The values are Hercules'. */
enum check_level {
    CHECK_TABLES,
    CHECK_FREE_SPACE,
    CHECK_UNIT_HEADERS,
    CHECK_UNITS,
    CHECK_WITHOUT_TABLES, /* trusts only what is found by searching the file */
};

/* Each is optional. */
struct check_listener {
    /* One fault, or one thing that a repair does. `unit` may be VOLUME_NO_UNIT; the text names the place. */
    void (*finding)(void *context, uint32_t unit, const char *text);
    void (*advance)(void *context, uint32_t done, uint32_t total); /* one thread at a time */
    void *context;
};

struct check_result {
    uint32_t faults;
    bool left_open;
    /* Units, counted by a repair. One is in doubt if it may be an earlier version, or if its table is gone and it is
     * empty for want of any image. */
    uint32_t recovered, in_doubt, lost;
};

/* False only if the check could not be made. */
bool cckd_check(struct file *file, enum check_level level, const struct check_listener *listener,
                struct check_result *result, struct error *error);

/* Checks, at CHECK_UNITS or above, and replaces the file, which is locked, with a sound one that has every unit that
 * can be found. If any is lost or in doubt, the old file stays as `keep`. */
bool cckd_repair(struct file *file, enum check_level level, const char *keep, const struct check_listener *listener,
                 struct check_result *result, struct error *error);
