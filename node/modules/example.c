/* An example module, with one of each thing that a module can add.
 *
 *   cc -shared -fPIC -o example.so example.c
 *
 * ldmod example      then      greet world      and      attach 0500 MEMO */
#include <stdio.h>
#include <stdlib.h>

#include "hercplex/module.h"

static bool greet(const struct hercplex_host *host, size_t count, const char *const *operands,
                  struct hercplex_error *error)
{
    char line[200];
    if (count != 1) {
        snprintf(error->text, sizeof error->text, "there is nobody to greet; give one name");
        return false;
    }
    snprintf(line, sizeof line, "Hello, %s", operands[0]);
    host->log(line);
    return true;
}

/* A device that gives back the last record that was written to it. */
struct memo {
    uint8_t bytes[256];
    size_t length;
};

enum { WRITE = 0x01, READ = 0x02 };

static void *open_memo(const struct hercplex_host *host, struct hercplex_unit *unit, size_t count,
                       const char *const *operands, struct hercplex_error *error)
{
    (void)host, (void)unit;
    if (count)
        snprintf(error->text, sizeof error->text, "a MEMO has no operand %s; remove it", operands[0]);
    return count ? NULL : calloc(1, sizeof(struct memo));
}

static uint8_t execute_memo(const struct hercplex_host *host, struct hercplex_unit *unit, void *state, uint8_t code)
{
    struct memo *memo = state;
    if (code == WRITE)
        memo->length = host->take(unit, memo->bytes, sizeof memo->bytes);
    else if (code == READ)
        host->give(unit, memo->bytes, memo->length);
    else
        return host->fail(unit, HERCPLEX_COMMAND_REJECT);
    return HERCPLEX_ENDED;
}

/* SUM BYTES  R1,D2(B2), opcode 81: adds the four bytes of the operand to a register, and sets code 0 or 1. */
static void sum_bytes(const struct hercplex_host *host, struct hercplex_cpu *cpu, const uint8_t *bytes)
{
    uint8_t operand[4];
    host->fetch(cpu, bytes[2] >> 4, (bytes[2] & 15) << 8 | bytes[3], operand, sizeof operand);
    const unsigned r1 = bytes[1] >> 4, sum = operand[0] + operand[1] + operand[2] + operand[3];
    host->set_register(cpu, r1, host->get_register(cpu, r1) + sum);
    host->set_condition(cpu, sum != 0);
}

static const struct hercplex_command greet_command = {"greet", "NAME", "Say hello", greet};
static const struct hercplex_device_type memo_type = {"MEMO", open_memo, execute_memo, free};
static const struct hercplex_instruction sum_instruction = {0x81, HERCPLEX_S370 | HERCPLEX_ESA390 | HERCPLEX_Z, false,
                                                            sum_bytes};

const struct hercplex_module hercplex_module = {
    .version = HERCPLEX_MODULE_VERSION,
    .summary = "An example",
    .commands = (const struct hercplex_command *const[]){&greet_command, NULL},
    .device_types = (const struct hercplex_device_type *const[]){&memo_type, NULL},
    .instructions = (const struct hercplex_instruction *const[]){&sum_instruction, NULL},
};
