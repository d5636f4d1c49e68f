#include "node/cpu/instructions/decimal/packed.h"

uint128 fetch_operand_miss(struct cpu *cpu, struct operand operand)
{
    uint8_t bytes[16];
    fetch_bytes(cpu, operand.address, bytes, operand.length, operand.space);
    return load_be_field(bytes, operand.length);
}

void store_operand_across(struct cpu *cpu, struct operand operand, uint128 value)
{
    uint8_t bytes[16];
    store_be_field(bytes, operand.length, value);
    store_bytes(cpu, operand.address, bytes, operand.length, operand.space);
}
