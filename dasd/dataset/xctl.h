/* OS/360's Open, Close and related routines find each other through tables of disk addresses in their own text.
 * Those must be set whenever SYS1.SVCLIB has moved, which is the job of IBM's IEHIOSUP. */
#pragma once

#include "dasd/dataset/vtoc.h"

struct xctl_report {
    size_t modules, changed;
    /* A module or a reference that had to be left as it was. */
    void (*warn)(void *context, const char *module, const char *cause);
    void *context;
};

bool xctl_update(const struct track_store *store, const struct dataset *library, struct xctl_report *report,
                 struct error *error);
