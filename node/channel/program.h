/* The engine: runs one channel program against one device, in any architecture. It takes no lock and knows nothing
 * of interruptions. One thread at a time runs a program; others may only set `stop` and `traced`. */
#pragma once

#include "base/callback.h"
#include "devices/device.h"
#include "node/channel/ccw.h"
#include "node/storage.h"

enum channel_status {
    CHANNEL_PROGRAM_INTERRUPTION = 0x80,
    CHANNEL_INCORRECT_LENGTH = 0x40,
    CHANNEL_PROGRAM_CHECK = 0x20,
    CHANNEL_PROTECTION_CHECK = 0x10,
};

/* What a CAW or an operation-request block asks for. */
struct program_request {
    uint32_t address;
    uint8_t key;
    bool format1;
    bool may_suspend;
    bool wide_idaws, small_idaw_blocks; /* format 2; and those with 2 KiB blocks */
    bool may_use_midaws;
    bool immediate_any_length; /* incorrect-length-suppression mode */
    bool empty_controls;       /* a format-0 control command may have a count of zero */
    bool ipl;                  /* the first CCW is the implied read */
    bool malformed;            /* ends at once with program check */
    bool data_above_limit, data_below_limit;
    uint32_t address_limit;
};

enum program_phase { PHASE_FIRST_CCW, PHASE_COMMAND, PHASE_DEVICE_END, PHASE_FINISH };

enum program_stop {
    STOP_NONE,
    STOP_HALT,    /* end the command, but let the device finish */
    STOP_ABANDON, /* do not wait for the device at all */
};

enum program_outcome { PROGRAM_ENDED, PROGRAM_SUSPENDED, PROGRAM_WAITING, PROGRAM_NEEDS_THREAD };

/* Where the next byte of the current CCW goes or comes from. */
struct data_area {
    uint64_t address;
    uint32_t length; /* until the next indirect word is needed */
    uint32_t list;   /* the address of that word */
    bool begun, skipped, last;
};

enum { TRACE_BYTES = 16 };

struct program {
    /* These outlast a run. */
    struct storage *storage;
    struct device *device;
    struct callback flagged; /* a CCW asks for a program-controlled interruption */
    _Atomic bool traced;

    struct program_request request;
    _Atomic enum program_stop stop;
    uint8_t late_status; /* the device's answer to channel end alone */
    enum program_phase phase;
    struct command command;
    struct ccw ccw;
    uint32_t command_address; /* of the command's first CCW */
    uint32_t next_ccw;
    uint16_t residual;
    struct data_area area;
    uint8_t unit_status, channel_status;

    uint64_t commands; /* that the device has been given */
    bool device_waits; /* its last answer was not COMMAND_DONE */
    bool finish_waits;
    bool accepted; /* the device has taken a command, so any error is no longer one of initiation */
    bool suspending;
    uint32_t moved; /* by this command */
    uint8_t sample[TRACE_BYTES];
};

void program_begin(struct program *program, const struct program_request *request);

/* Makes a program that was suspended, or saved, fetch its command again. */
void program_resume(struct program *program);

/* Runs as far as it can. Unless it `may_block`, each command costs some `allowance`, and with none left the answer
 * is PROGRAM_NEEDS_THREAD. */
enum program_outcome program_run(struct program *program, bool may_block, int32_t *allowance);

/* For transfer.c and forecast.c. */

/* Records a channel status that ends the program, and returns false. */
bool program_fail(struct program *program, enum channel_status status);

/* Fetches a CCW or an indirect word, under the program's key. */
bool program_fetch(struct program *program, uint32_t address, uint8_t *into, uint32_t length);

/* Makes the next CCW current for the same command. */
void program_chain_data(struct program *program);

extern const struct transfer_ops program_transfer;
size_t program_forecast(struct command *command, uint8_t *codes, size_t room);
