/* I/O as a hypervisor does it for its guest: a CPU borrows a subchannel, and the ending causes no interruption.
 * Devices are those of subsystem 0. */
#pragma once

#include "dasd/volume.h"
#include "node/channel/subchannel.h"

struct device_facts {
    uint16_t type;
    enum device_class class;
    bool busy;
    bool has_volume; /* it is a disk, and knows what it is */
    struct volume_identity volume;
    struct block_view blocks;
};

/* `type` is that of the device's statement, such as "3215-C". */
void channels_set_type(struct channels *channels, const struct device *device, const char *type);

/* False if there is no such device. */
bool channels_inspect(struct channels *channels, uint16_t number, struct device_facts *facts);
bool channels_find_console(struct channels *channels, uint16_t *number);
void channels_set_block_view(struct channels *channels, uint16_t number, struct block_view blocks);

enum loan_state { LOAN_NO_DEVICE, LOAN_BUSY, LOAN_RUNNING, LOAN_ENDED, LOAN_ABANDONED };

struct loan {
    enum loan_state state;
    struct subchannel_status status; /* once it has ended; with sense bytes after a unit check */
    struct subchannel *subchannel;
    uint64_t program;
};

/* The program and its data are in `storage`, which need not be the guest's. It is in use while the loan runs. */
struct loan loan_start(struct channels *channels, uint16_t number, struct storage *storage,
                       const struct program_request *request);
void loan_await(struct loan *loan, uint32_t milliseconds);
