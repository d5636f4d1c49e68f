/* Registers, storage and instructions as log lines, in the layouts that users' scripts match.
 * Call on the CPU's own thread, or with the complex paused. */
#pragma once

#include "node/cpu/complex.h"

struct psw_text {
    char text[36];
};

/* Two halves with a blank between them. */
struct psw_text psw_as_text(const struct cpu *cpu);

bool in_disabled_wait(struct cpu *cpu);
const char *cpu_state_name(struct cpu *cpu);

enum register_file { GENERAL_REGISTERS, FLOATING_REGISTERS, CONTROL_REGISTERS, ACCESS_REGISTERS };

/* log_message or log_trace. */
typedef void log_function(const char *id, const char *format, ...) __attribute__((format(printf, 2, 3)));

void display_registers(struct cpu *cpu, enum register_file file, log_function *log);

/* How an address is meant. */
struct address_kind {
    char letter; /* A, R or V */
    bool translated;
    enum translation_mode mode;
    uint32_t access_register;
};

/* Where the CPU's operands now are, and its instructions. */
struct address_kind operand_space(const struct cpu *cpu);
struct address_kind instruction_space(const struct cpu *cpu);

/* The absolute address, which storage holds. */
enum exception locate_address(struct cpu *cpu, struct address_kind space, uint64_t address, uint64_t *absolute);

/* Copies up to `length` bytes without recording a reference, and returns how many could be reached. */
size_t peek_storage(struct cpu *cpu, struct address_kind space, uint64_t address, uint8_t *into, size_t length);

/* Fails at the first byte that cannot be reached. */
bool display_storage(struct cpu *cpu, struct address_kind space, uint64_t address, uint64_t length,
                     struct error *error);
bool unreachable(struct address_kind space, uint64_t address, enum exception cause, struct error *error);

struct instruction_text {
    char text[96];
};

/* Its bytes, mnemonic and operands. */
struct instruction_text instruction_as_text(const struct cpu *cpu, const uint8_t *bytes);

/* The PSW, the instruction at `address`, and the storage that it names. */
void display_instruction(struct cpu *cpu, uint64_t address, const uint8_t *bytes, log_function *log);

const char *exception_name(uint16_t code);
