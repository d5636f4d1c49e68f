/* Statements that apply to every device of a kind. Any thread may read and set them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct device_settings {
    _Atomic bool legacy_sense_id;       /* LEGACYSENSEID */
    _Atomic bool create_tapes;          /* AUTOINIT */
    _Atomic bool keep_mounted_tapes;    /* MOUNTED_TAPE_REINIT DISALLOW */
    _Atomic uint32_t scsi_poll_seconds; /* SCSIMOUNT; 0 is never */
    struct automount *automount;
    struct codepage *service_codepage; /* of the service processor's console: Linux's, until CODEPAGE is given */
};
