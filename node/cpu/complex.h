/* The CPUs of one node, each on its own thread, as the operator and the machine see them. */
#pragma once

#include <jansson.h>

#include "base/error.h"
#include "node/cpu/cpu.h"
#include "node/cpu/exceptions.h"

enum { CPUS_MOST = 64 };

/* What the guest is told about its machine. Text is ASCII. */
struct machine_identity {
    uint8_t version;
    uint32_t serial; /* 24 bits */
    uint16_t model;
    bool partitioned;  /* LPARNUM other than BASIC */
    uint8_t partition; /* LPARNUM */
    uint8_t id_format; /* CPUIDFMT */
    char partition_name[9], manufacturer[17], plant[5], model_name[17];
    char capacity_names[3][17]; /* current, permanent and temporary; an empty first is the model's name */
    uint8_t engines[CPUS_MOST]; /* each CPU's type, as the service processor reports it; 0 is general */
    uint8_t cpu_limit;          /* MAXCPU; with 0, the guest is offered only those that have been online */
    char load_parameter[9];
    uint16_t load_device;
    uint32_t load_subchannel; /* its subsystem-identification word; 0 after a load from a list */
};

/* All are optional and run on a CPU's thread. Only `command` may pause the complex. */
struct complex_events {
    void *context;
    /* Before the PSWs are swapped. `address` is the instruction's and `length` is in bytes. */
    void (*program_check)(void *context, struct cpu *cpu, uint16_t code, uint64_t address, uint32_t length);
    /* The CPU has stopped itself: a disabled wait, or else `cause`. */
    void (*halted)(void *context, struct cpu *cpu, const char *cause);
    /* For a CPU that is `traced`: the instruction at psw.address is next. False stops the CPU before it. */
    bool (*before_instruction)(void *context, struct cpu *cpu, const uint8_t *bytes);
    /* An opcode that has no row. True if it has been run, as an instruction that does not branch. */
    bool (*unassigned)(void *context, struct cpu *cpu, const uint8_t *bytes);
    /* DIAGNOSE 8, in EBCDIC. False if it is not allowed. If `answer` is not null it gets allocated EBCDIC text. */
    bool (*command)(void *context, const uint8_t *text, size_t length, uint8_t **answer, size_t *answer_length);
    /* The guest asks for a new IPL from where it was loaded; its CPUs are stopped. Do it on another thread. */
    void (*reload)(void *context);
    /* The guest asks for an I/O system reset. The complex is paused. */
    void (*reset_io)(void *context);
    /* The guest has turned the machine off; its CPUs are stopped. */
    void (*power_off)(void *context);
};

struct complex_settings {
    /* ARCH_Z starts in ESA/390 mode after an IPL, and SIGP switches it. */
    enum architecture architecture;
    uint32_t cpus; /* online at first; any of CPUS_MOST may be brought online */
    struct storage *storage;
    struct channels *channels;
    uint64_t expanded_size;
    const struct codepage *codepage; /* of the service processor's console; null for the default */
    struct machine_identity identity;
    struct complex_events events;
};

struct complex;

/* The CPUs begin stopped and reset, in the configured architecture. */
struct complex *complex_create(const struct complex_settings *settings, struct error *error);
void complex_destroy(struct complex *complex);

/* Any thread may call these at any time. */

/* Null unless that CPU is online. The pointer stays good until the complex is destroyed. */
struct cpu *complex_cpu(struct complex *complex, uint32_t number);
/* The channels have an interruption, or a channel report, pending. */
void complex_notify_io(struct complex *complex);
void complex_notify_channel_report(struct complex *complex);
void complex_press_interrupt_key(struct complex *complex);
/* A line typed to the service processor's console, in ASCII. */
bool complex_console_input(struct complex *complex, const char *text, bool priority, struct error *error);
/* Asks the guest to shut down; false if it has not offered to. */
bool complex_request_shutdown(struct complex *complex);
uint64_t complex_tod(struct complex *complex);
/* The TOD clock becomes the host's time of day plus this (SYSEPOCH, YROFFSET, TZOFFSET). */
void complex_set_tod_offset(struct complex *complex, int64_t seconds);

/* Millions of instructions a second, for all general CPUs together; 0 is no limit. */
void complex_set_cap(struct complex *complex, uint32_t mips);
uint32_t complex_cap(struct complex *complex);

enum cpu_activity { CPU_STOPPED, CPU_WAITING, CPU_RUNNING };
enum cpu_activity cpu_activity(struct cpu *cpu);

/* Holds every CPU between instructions. Pauses nest, and one thread has the complex paused at a time. */
void complex_pause(struct complex *complex);
void complex_resume(struct complex *complex);

/* Only while paused. Registers may then be read and set too: see cpu.h and psw.h. */

struct machine_identity *complex_identity(struct complex *complex);
struct facility_set *complex_facilities(struct complex *complex, enum architecture architecture);
/* Call after changing facilities or instructions: what was decoded is dropped. */
void complex_facilities_changed(struct complex *complex);

enum translator_use { TRANSLATOR_OFF, TRANSLATOR_ON, TRANSLATOR_ALWAYS };

struct translator_settings {
    enum translator_use use; /* ALWAYS translates code that is not hot too, for tests */
    bool perf_map;
};

/* Fails, and leaves the translator off, if the host cannot have one. It is off in a new complex. */
bool complex_set_translator(struct complex *complex, struct translator_settings settings, struct error *error);

/* Each stops and clear-resets the CPUs. The old storage may be destroyed afterwards. */
void complex_set_architecture(struct complex *complex, enum architecture architecture);
void complex_set_storage(struct complex *complex, struct storage *storage);
bool complex_set_expanded_size(struct complex *complex, uint64_t size, struct error *error);
bool complex_set_online(struct complex *complex, uint32_t number, bool online, struct error *error);

/* The CPUs' part of a system reset; the caller resets the channels. Clearing includes storage. */
void complex_reset(struct complex *complex, bool clear);
/* An IPL is this reset, the caller's reading of the program, and then complex_finish_load. */
void complex_begin_load(struct complex *complex, struct cpu *cpu, bool clear);
/* Loads the PSW at absolute 0 and starts the CPU. */
bool complex_finish_load(struct complex *complex, struct cpu *cpu, struct error *error);

/* Suspend and resume. Restore after a reset, with the architecture and storage already as they were. */
json_t *complex_save(struct complex *complex);
bool complex_restore(struct complex *complex, const json_t *saved, struct error *error);
uint8_t *complex_expanded_storage(struct complex *complex);

void cpu_start(struct cpu *cpu);
void cpu_stop(struct cpu *cpu);
void cpu_restart(struct cpu *cpu);
void cpu_store_status(struct cpu *cpu);
void cpu_set_traced(struct cpu *cpu, bool traced);

/* Each is its bit of the interruption code. */
enum machine_check {
    CHECK_SYSTEM_DAMAGE = 0,
    CHECK_PROCESSING_DAMAGE = 1,
    CHECK_RECOVERY = 2,
    CHECK_EXTERNAL_DAMAGE = 5,
    CHECK_DEGRADATION = 7,
    CHECK_WARNING = 8,
};

/* The first two cannot wait: if the CPU is disabled for machine checks it stops instead, and this returns false. */
bool cpu_raise_machine_check(struct cpu *cpu, enum machine_check condition);

/* Translates as the CPU would in `mode`, with `access_register` if that needs one, and with no side effect. */
enum exception cpu_translate(struct cpu *cpu, uint64_t address, enum translation_mode mode, uint32_t access_register,
                             uint64_t *real);

/* The CPU timer's value now; and setting it. */
uint64_t cpu_timer_read(struct cpu *cpu);
void cpu_timer_set(struct cpu *cpu, uint64_t value);
