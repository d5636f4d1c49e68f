/* Loadable modules for Hercplex: commands, device types and instructions of your own.
 *
 *   cc -shared -fPIC -o mine.so mine.c        then        ldmod mine
 *
 * A module defines `hercplex_module` and links to nothing: it reaches the node through the `host` that each of its
 * functions is given. Later releases only add members at the ends of these structures, so a module that was built
 * for one version loads in every later one. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { HERCPLEX_MODULE_VERSION = 1 };

/* Unit status, and the bits of sense byte 0. */
enum {
    HERCPLEX_ATTENTION = 0x80,
    HERCPLEX_CHANNEL_END = 0x08,
    HERCPLEX_DEVICE_END = 0x04,
    HERCPLEX_UNIT_CHECK = 0x02,
    HERCPLEX_UNIT_EXCEPTION = 0x01,
    HERCPLEX_ENDED = HERCPLEX_CHANNEL_END | HERCPLEX_DEVICE_END,
};
enum { HERCPLEX_COMMAND_REJECT = 0x80, HERCPLEX_INTERVENTION_REQUIRED = 0x40, HERCPLEX_EQUIPMENT_CHECK = 0x10 };

enum { HERCPLEX_S370 = 1, HERCPLEX_ESA390 = 2, HERCPLEX_Z = 4 };

/* Where a function that fails says why, and what to do about it. */
struct hercplex_error {
    char text[1024];
};

struct hercplex_unit; /* one device, as the node sees it */
struct hercplex_cpu;

struct hercplex_host {
    uint32_t version;
    /* Any thread may call. From a command, the line is part of its answer. */
    void (*log)(const char *text);

    /* Only within `execute`. They move data from and to the guest, and return how much; a shortfall in `give` is
     * incorrect length. */
    size_t (*take)(struct hercplex_unit *unit, void *into, size_t most);
    size_t (*give)(struct hercplex_unit *unit, const void *from, size_t length);
    /* Sets sense byte 0, and returns the status for `execute` to end with. */
    uint8_t (*fail)(struct hercplex_unit *unit, uint8_t sense);
    /* Unsolicited status. Any thread may call until `close` returns. */
    void (*signal)(struct hercplex_unit *unit, uint8_t status);

    /* Only within an instruction's `run`. Register numbers count modulo 16. */
    uint64_t (*get_register)(struct hercplex_cpu *cpu, unsigned r);
    void (*set_register)(struct hercplex_cpu *cpu, unsigned r, uint64_t value);
    void (*set_condition)(struct hercplex_cpu *cpu, unsigned code);
    /* These three may end the instruction with a program interruption and never return, so hold no lock or memory.
     * An operand is 1 to 2048 bytes at a base register (0 for none) plus a displacement. */
    void (*fetch)(struct hercplex_cpu *cpu, unsigned base, int64_t displacement, void *into, size_t length);
    void (*store)(struct hercplex_cpu *cpu, unsigned base, int64_t displacement, const void *from, size_t length);
    void (*interrupt)(struct hercplex_cpu *cpu, uint16_t code);
};

/* Commands run one at a time. They also work as statements, after the ldmod; a guest cannot give them. */
struct hercplex_command {
    const char *name, *usage, *summary;
    bool (*run)(const struct hercplex_host *host, size_t count, const char *const *operands,
                struct hercplex_error *error);
};

/* The node itself answers Sense and No-Operation. */
struct hercplex_device_type {
    const char *name;
    /* Returns the device's own state, or null. */
    void *(*open)(const struct hercplex_host *host, struct hercplex_unit *unit, size_t count,
                  const char *const *operands, struct hercplex_error *error);
    /* One channel command; returns unit status. It may block briefly, and never runs twice at once for one device. */
    uint8_t (*execute)(const struct hercplex_host *host, struct hercplex_unit *unit, void *state, uint8_t code);
    void (*close)(void *state);
};

/* It runs, on any CPU's thread, where the architecture has no instruction of that opcode. */
struct hercplex_instruction {
    uint16_t opcode; /* one byte, or the first byte and then the second opcode field: 0xB2FF */
    unsigned architectures;
    bool privileged;
    void (*run)(const struct hercplex_host *host, struct hercplex_cpu *cpu, const uint8_t *bytes);
};

/* Each list is optional, and ends with a null. */
struct hercplex_module {
    uint32_t version; /* HERCPLEX_MODULE_VERSION */
    const char *summary;
    const struct hercplex_command *const *commands;
    const struct hercplex_device_type *const *device_types;
    const struct hercplex_instruction *const *instructions;
};

extern const struct hercplex_module hercplex_module __attribute__((visibility("default")));
