/* The sorting assists, which keep a tournament tree of records by the codewords of their keys. */
#include "node/cpu/arithmetic/bcd.h"
#include "node/cpu/instruction.h"
#include "node/cpu/rows/compound.h"

static uint64_t sign_bit(const struct cpu *cpu)
{
    return mode64(cpu) ? BIT(0) : BIT(32);
}

static uint64_t key_part(struct cpu *cpu, uint32_t r, uint32_t size)
{
    uint8_t bytes[6];
    fetch_bytes(cpu, wrap(cpu, cpu->gr[r] + (uint16_t)cpu->gr[2]), bytes, size, 1);
    return load_be_field64(bytes, size);
}

/* Leaves the winner's address in register 1, and in register 2 where and how the loser differs from it. */
INSTRUCTION(CFC)
{
    uint32_t size = mode64(cpu) ? 6 : 2, limit = based_address(cpu, insn) & 0x7FFE;
    bool descending = based_address(cpu, insn) & 1;
    require(cpu, (cpu->gr[1] | cpu->gr[2] | cpu->gr[3]) % 2 == 0, SPECIFICATION);
    while ((uint16_t)cpu->gr[2] <= limit) {
        uint64_t first = key_part(cpu, 1, size), third = key_part(cpu, 3, size);
        cpu->gr[2] += size;
        if (first == third)
            continue;
        bool swaps = (first > third) != descending;
        uint64_t loser = swaps ? first : third, first_record = cpu->gr[1];
        set_gr_length(cpu, 2, cpu->gr[2] << 8 * size | (descending ? loser : loser ^ (uint64_t)wide_mask(8 * size)));
        if (swaps) {
            set_gr_length(cpu, 1, cpu->gr[3]);
            set_gr_length(cpu, 3, first_record);
        }
        cpu->cc = 1 + swaps;
        return;
    }
    set_gr_length(cpu, 2, cpu->gr[3] | sign_bit(cpu));
    cpu->cc = 0;
}

/* Carries the node in registers 0 and 1 towards the root. Register 4 holds the tree's address and 5 the position. */
static uint8_t update_tree(struct cpu *cpu)
{
    enum { CC_EQUAL = 0, CC_AT_ROOT = 1, CC_NEGATIVE = 3 };
    uint32_t half = mode64(cpu) ? 8 : 4, size = 2 * half;
    require(cpu, (cpu->gr[4] | cpu->gr[5]) % size == 0, SPECIFICATION);
    for (;;) {
        uint64_t parent = gr_length(cpu, 5) / 2 & ~(uint64_t)half, address = wrap(cpu, cpu->gr[4] + parent);
        if (!parent || cpu->gr[0] & sign_bit(cpu)) {
            set_gr_length(cpu, 5, parent);
            return parent ? CC_NEGATIVE : CC_AT_ROOT;
        }
        const uint8_t *node = fetch_pointer(cpu, address, 4);
        uint64_t codeword = load_be_field64(node, half), record = load_be_field64(node + half, half);
        uint8_t order = order_unsigned(gr_length(cpu, 0), codeword);
        if (order == 1) {
            uint8_t *changed = store_pointer(cpu, address, size, 4);
            store_be_field64(changed, half, cpu->gr[0]);
            store_be_field64(changed + half, half, cpu->gr[1]);
        }
        if (order != 2) {
            set_gr_length(cpu, order ? 0 : 2, codeword);
            set_gr_length(cpu, order ? 1 : 3, record);
        }
        set_gr_length(cpu, 5, parent);
        if (order == 0)
            return CC_EQUAL;
    }
}

DOES(UPT, cpu->cc = update_tree(cpu))
