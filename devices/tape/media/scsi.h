/* A real drive, through Linux's `st` driver. */
#pragma once

#include <sys/types.h>

#include "devices/tape/media/tape.h"

/* The system calls, so that a test can stand in for a drive. */
struct scsi_host {
    int (*open)(struct scsi_host *host, const char *path, int flags);
    ssize_t (*read)(struct scsi_host *host, int descriptor, void *to, size_t length);
    ssize_t (*write)(struct scsi_host *host, int descriptor, const void *from, size_t length);
    int (*control)(struct scsi_host *host, int descriptor, unsigned long request, void *argument);
};

struct tape *scsi_tape_open(const char *path, const struct tape_options *options, struct error *error);
