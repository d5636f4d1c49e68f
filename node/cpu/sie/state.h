/* The state description, and what a running guest keeps of it. For sie/ only. */
#pragma once

#include "base/bytes.h"
#include "node/cpu/sie/sie.h"
#include "node/cpu/spaces.h"

/* Fields that lie alike in format 1, of an ESA/390 host, and format 2, of a z/Architecture host. */
enum description_field {
    SD_REQUESTS = 0x00,
    SD_STATE = 0x01,
    SD_EXTENDED_MODE = 0x02,
    SD_MODE = 0x03,
    SD_PREFIX = 0x04,
    SD_CPU_TIMER = 0x28,
    SD_COMPARATOR = 0x30,
    SD_EPOCH = 0x38,
    SD_SVC_CONTROLS = 0x40,
    SD_LCTL_CONTROLS = 0x44,
    SD_INTERCEPTION_CONTROLS = 0x48,
    SD_EXECUTION_CONTROLS = 0x4C,
    SD_INTERCEPTION = 0x50,
    SD_INTERCEPTION_STATUS = 0x51,
    SD_LAST_HOST_CPU = 0x52,
    SD_INSTRUCTION = 0x56,
    SD_KEY_CONTROLS = 0x60, /* or the origin of the reference-and-change area */
    SD_SYSTEM_CONTROL_AREA = 0x64,
    SD_PARAMETERS = 0xC0, /* as at 0x80 in low storage */
};

enum interception {
    NOT_INTERCEPTED = 0x00, /* the host has an interruption, and will start the guest again */
    FOR_INSTRUCTION = 0x04,
    FOR_PROGRAM_INTERRUPTION = 0x08,
    FOR_EXTERNAL_REQUEST = 0x10,
    FOR_EXTERNAL_INTERRUPTION = 0x14,
    FOR_IO_REQUEST = 0x18,
    FOR_WAIT = 0x1C,
    FOR_VALIDITY = 0x20,
    FOR_STOP_REQUEST = 0x28,
    FOR_OPERATION_EXCEPTION = 0x2C,
};

struct interpretation {
    uint64_t description; /* its absolute address */
    uint64_t origin, last_address;
    bool preferred; /* the guest's absolute addresses are the host's */
    bool diverted;
    uint32_t looks;
    uint64_t low_pages[2];
    uint32_t swap_controls; /* as they were when the guest's instructions were decoded */
    struct facility_set facilities;
    bool has_facility_list;

    /* Why the guest was left. */
    enum interception interception;
    uint8_t status, instruction[6];
    enum exception host_exception;
    struct address_space faulting_space;
    uint64_t faulting_address;
    bool faulting_store;
    jmp_buf exit;
};

static inline const uint8_t *description_of(const struct cpu *guest, enum description_field field)
{
    return guest->storage->bytes + guest->interpretation->description + field;
}

static inline _Noreturn void leave_guest(struct cpu *guest, enum interception interception)
{
    guest->interpretation->interception = interception;
    _longjmp(guest->interpretation->exit, 1);
}

enum { SWAP_CONTROLS = 0x0E000000 };

/* keys.c: runs a key instruction of a pageable guest; false if it needs the host. */
bool interpret_key_instruction(struct cpu *guest, const struct instruction *row, const struct insn *insn);
