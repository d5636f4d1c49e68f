/* The DIAGNOSE codes with which VM and a logical partition serve their guests. `x` and `y` are the two registers. */
#pragma once

#include "base/codepage.h"
#include "node/channel/loan.h"
#include "node/cpu/complex_state.h"
#include "node/cpu/instruction.h"
#include "node/cpu/spaces.h"

typedef void diagnose_function(struct cpu *cpu, uint32_t x, uint32_t y);

/* Null for a code that is not one of these. */
diagnose_function *hypervisor_function(uint16_t code);

/* partition.c */
diagnose_function describe_partition, name_cpu_types;
/* devices.c */
diagnose_function describe_device, describe_device_fully, run_channel_program;
/* blocks.c */
diagnose_function move_standard_blocks, do_block_io;

/* Waits for a loan, giving way meanwhile. False if the CPU has been reset, so that the instruction must do no more. */
bool await_loan(struct cpu *cpu, struct loan *loan);

/* The parameter blocks of codes 0A4 and 0A8 end alike. */
enum { IO_BLOCK_SIZE = 88, IO_BLOCK_ENDING = 20 };

/* Fetches such a block, and checks what the two have in common. */
void fetch_io_block(struct cpu *cpu, uint64_t address, uint8_t block[IO_BLOCK_SIZE]);

/* Stores it with the loan's ending, and sets the condition code and register 15. */
void conclude_io_block(struct cpu *cpu, uint64_t address, uint8_t block[IO_BLOCK_SIZE], const struct loan *loan);

static inline uint32_t real_storage(struct cpu *cpu)
{
    return choose_space(cpu, SPACE_CHOSEN_1, real_space(cpu), cpu->key);
}

static inline uint32_t register_after(uint32_t r)
{
    return (r + 1) % 16;
}

static inline bool all_zeros(const uint8_t *bytes, size_t length)
{
    return bytes[0] == 0 && memcmp(bytes, bytes + 1, length - 1) == 0;
}

static inline void set_result(struct cpu *cpu, uint8_t cc, uint32_t r, uint32_t code)
{
    cpu->cc = cc;
    set_gr32(cpu, r, code);
}
