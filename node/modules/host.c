#include "node/modules/host.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/log.h"
#include "node/cpu/access.h"

enum { OPERAND_MOST = 2048, USUAL_SENSE_LENGTH = 1 };

struct hercplex_unit {
    struct device device;
    const struct hercplex_device_type *type;
    void *state;
    struct command *command; /* during `execute` */
};

bool module_failure(const struct hercplex_error *said, struct error *error)
{
    return FAIL(error, "%.*s", (int)sizeof said->text - 1,
                *said->text ? said->text : "the module failed and gave no cause");
}

static enum command_progress execute(struct device *device, struct command *command)
{
    struct hercplex_unit *unit = CONTAINER_OF(device, struct hercplex_unit, device);
    if (command->code == COMMAND_SENSE)
        return command_sense(device, command);
    if (command->code == COMMAND_NO_OPERATION)
        return command_end_immediate(command);
    if (!command->may_block)
        return COMMAND_NEEDS_THREAD;
    unit->command = command;
    return command_end(command, unit->type->execute(&module_host, unit, unit->state, command->code));
}

static void describe(struct device *device, json_t *state)
{
    (void)device;
    json_object_set_new(state, "summary", json_string("from a module"));
}

static bool close_unit(struct device *device, struct error *error)
{
    (void)error;
    struct hercplex_unit *unit = CONTAINER_OF(device, struct hercplex_unit, device);
    if (unit->type->close)
        unit->type->close(unit->state);
    free(unit);
    return true;
}

struct device *module_open_device(const struct hercplex_device_type *type, const struct device_statement *statement,
                                  struct error *error)
{
    static const struct device_ops ops = {.execute = execute, .describe = describe, .close = close_unit};
    struct hercplex_unit *unit = NEW(struct hercplex_unit);
    unit->device.ops = &ops;
    unit->device.class = DEVICE_LINE;
    unit->device.sense_length = USUAL_SENSE_LENGTH;
    unit->type = type;
    struct hercplex_error said = {""};
    unit->state = type->open(&module_host, unit, statement->count, statement->operands, &said);
    if (unit->state)
        return &unit->device;
    module_failure(&said, error);
    free(unit);
    return NULL;
}

static void log_text(const char *text)
{
    log_message(NULL, "%s", text);
}

static size_t take(struct hercplex_unit *unit, void *into, size_t most)
{
    return command_take_up_to(unit->command, into, most);
}

static size_t give(struct hercplex_unit *unit, const void *from, size_t length)
{
    return command_give(unit->command, from, length);
}

static uint8_t fail(struct hercplex_unit *unit, uint8_t sense)
{
    unit->device.sense[0] = sense;
    return UNIT_ENDED | UNIT_CHECK;
}

static void signal_status(struct hercplex_unit *unit, uint8_t status)
{
    device_signal(&unit->device, status);
}

static struct cpu *cpu_of(struct hercplex_cpu *cpu)
{
    return (struct cpu *)(void *)cpu;
}

static uint64_t get_register(struct hercplex_cpu *cpu, unsigned r)
{
    return cpu_of(cpu)->architecture == ARCH_Z ? cpu_of(cpu)->gr[r % 16] : gr32(cpu_of(cpu), r % 16);
}

static void set_register(struct hercplex_cpu *cpu, unsigned r, uint64_t value)
{
    if (cpu_of(cpu)->architecture == ARCH_Z)
        cpu_of(cpu)->gr[r % 16] = value;
    else
        set_gr32(cpu_of(cpu), r % 16, (uint32_t)value);
}

static void set_condition(struct hercplex_cpu *cpu, unsigned code)
{
    cpu_of(cpu)->cc = code & 3;
}

static uint32_t base_register(unsigned base)
{
    return base % 16 ? base % 16 : NO_REGISTER;
}

static uint64_t operand_address(struct cpu *cpu, unsigned base, int64_t displacement, size_t length)
{
    require(cpu, length >= 1 && length <= OPERAND_MOST, SPECIFICATION);
    return wrap(cpu, cpu->gr[base_register(base)] + (uint64_t)displacement);
}

static void fetch(struct hercplex_cpu *cpu, unsigned base, int64_t displacement, void *into, size_t length)
{
    fetch_bytes(cpu_of(cpu), operand_address(cpu_of(cpu), base, displacement, length), into, (uint32_t)length,
                base_register(base));
}

static void store(struct hercplex_cpu *cpu, unsigned base, int64_t displacement, const void *from, size_t length)
{
    store_bytes(cpu_of(cpu), operand_address(cpu_of(cpu), base, displacement, length), from, (uint32_t)length,
                base_register(base));
}

static void interrupt_program(struct hercplex_cpu *cpu, uint16_t code)
{
    program_exception(cpu_of(cpu), code && code <= MONITOR_EVENT ? (enum exception)code : OPERATION);
}

void module_run_instruction(const void *context, struct cpu *cpu, const uint8_t *bytes)
{
    const struct hercplex_instruction *instruction = context;
    require(cpu, !instruction->privileged || !problem_state(cpu), PRIVILEGED_OPERATION);
    instruction->run(&module_host, (struct hercplex_cpu *)(void *)cpu, bytes);
}

const struct hercplex_host module_host = {
    .version = HERCPLEX_MODULE_VERSION,
    .log = log_text,
    .take = take,
    .give = give,
    .fail = fail,
    .signal = signal_status,
    .get_register = get_register,
    .set_register = set_register,
    .set_condition = set_condition,
    .fetch = fetch,
    .store = store,
    .interrupt = interrupt_program,
};
