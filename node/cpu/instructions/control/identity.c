/* What the machine says about itself. */
#include <inttypes.h>
#include <stdio.h>

#include "node/cpu/complex_state.h"
#include "node/cpu/instructions/general/operands.h"
#include "node/cpu/rows/control.h"

enum { LOW_FACILITY_LIST = 200, INFORMATION_BLOCK = 4096, TOPOLOGY_LEVEL = 15 };

/* The leading digits of the serial number give way to the CPU's address and the partition's number. */
static uint32_t identification_number(const struct cpu *cpu)
{
    const struct machine_identity *identity = &cpu->complex->identity;
    if (cpu->architecture == ARCH_S370 && identity->serial >> 20)
        return identity->serial;
    if (cpu->architecture == ARCH_S370 || !identity->partitioned)
        return (cpu->number & 15U) << 20 | (identity->serial & 0xFFFFF);
    const uint32_t lead =
        identity->id_format ? identity->partition : (cpu->number & 15U) << 4 | (identity->partition & 15);
    return lead << 16 | (identity->serial & 0xFFFF);
}

INSTRUCTION(STIDP)
{
    const struct machine_identity *identity = &cpu->complex->identity;
    const bool format_1 = cpu->architecture != ARCH_S370 && identity->partitioned && identity->id_format;
    const uint64_t id = (uint64_t)identity->version << 56 | (uint64_t)identification_number(cpu) << 32 |
                        (uint32_t)identity->model << 16 | (format_1 ? 0x8000 : 0);
    store64(cpu, aligned(cpu, based_address(cpu, insn), 8), id, insn->b2);
}

DOES(STFL, memcpy(low_storage_to_change(cpu, LOW_FACILITY_LIST, 4), cpu->facilities->bits, 4))

INSTRUCTION(STFLE)
{
    const uint32_t needed = FACILITY_STORED_BYTES / 8, room = (cpu->gr[0] & 0xFF) + 1;
    store_bytes(cpu, aligned(cpu, based_address(cpu, insn), 8), cpu->facilities->bits,
                8 * (uint32_t)min_size(room, needed), insn->b2);
    cpu->gr[0] = (cpu->gr[0] & ~UINT64_C(0xFF)) | (needed - 1);
    cpu->cc = room < needed ? 3 : 0;
}

/* One private cache of 512 KiB for data and instructions, in lines of 256 bytes. */
INSTRUCTION(ECAG)
{
    static const uint64_t attributes[] = {UINT64_C(0x07) << 56, 256, 512 << 10, 4};
    const uint64_t address = based_address(cpu, insn), attribute = address >> 4 & 15, level = address >> 1 & 7;
    const bool known = !(address & 0xFFFF00) && attribute < COUNT_OF(attributes) && (attribute == 0 || level == 0);
    G1 = known ? attributes[attribute] : UINT64_MAX;
}

static void put_text(uint8_t *field, size_t size, const char *text)
{
    codepage_fill_field(codepage_default(), text, field, size);
}

static void put_sequence_and_plant(const struct machine_identity *identity, uint8_t *block)
{
    char sequence[17];
    snprintf(sequence, sizeof sequence, "%016" PRIX32, identity->serial);
    put_text(block + 80, 16, sequence);
    put_text(block + 96, 4, identity->plant);
}

static void describe_machine(const struct machine_identity *identity, uint8_t *block)
{
    char type[5];
    snprintf(type, sizeof type, "%04X", identity->model);
    put_text(block + 32, 16, identity->manufacturer);
    put_text(block + 48, 4, type);
    put_text(block + 64, 16, *identity->capacity_names[0] ? identity->capacity_names[0] : identity->model_name);
    put_sequence_and_plant(identity, block);
    put_text(block + 100, 16, identity->model_name);
    for (size_t i = 1; i < COUNT_OF(identity->capacity_names); i++)
        if (*identity->capacity_names[i])
            put_text(block + 100 + 16 * i, 16, identity->capacity_names[i]);
}

/* False if there is no such block. */
static bool describe(const struct cpu *cpu, uint32_t level, uint32_t selector1, uint32_t selector2, uint8_t *block)
{
    enum { CAPABILITY = 1000, FULL_CAPACITY = 1000, SHARED_CPUS = 0x40, UNDIMINISHED = 0xFFFF };
    const struct machine_identity *identity = &cpu->complex->identity;
    const uint16_t cpus = (uint16_t)__builtin_popcountll(cpu->complex->online),
                   installed = (uint16_t)__builtin_popcountll(cpus_installed(cpu->complex));
    if (level == TOPOLOGY_LEVEL) {
        describe_topology(cpu->complex, block);
        return selector1 == 1 && selector2 == 2;
    }
    if (level == 1 && selector1 == 1 && selector2 == 1) {
        describe_machine(identity, block);
    } else if (selector1 == 2 && selector2 == 1) {
        put_sequence_and_plant(identity, block);
        store_be16(block + 102, cpu->number);
    } else if (selector1 == 2 && selector2 == 2) {
        store_be16(block + 36, installed);
        store_be16(block + 38, cpus);
        store_be16(block + 40, installed - cpus);
        if (level == 1) {
            store_be32(block + 32, CAPABILITY);
            for (uint32_t extra = 1; extra < installed; extra++)
                store_be16(block + 42 + 2 * extra, UNDIMINISHED);
        } else {
            store_be16(block + 32, identity->partition);
            block[35] = SHARED_CPUS;
            put_text(block + 44, 8, identity->partition_name);
            store_be32(block + 52, FULL_CAPACITY);
            store_be16(block + 74, cpus);
        }
    } else {
        return false;
    }
    return true;
}

INSTRUCTION(STSI)
{
    const uint32_t function = gr32(cpu, 0) >> 28, own_level = cpu->complex->identity.partitioned ? 2 : 1;
    if (function > own_level && !(function == TOPOLOGY_LEVEL && has_facility(cpu, FACILITY_TOPOLOGY))) {
        cpu->cc = 3;
        return;
    }
    require(cpu, !(gr32(cpu, 0) & 0x0FFFFF00) && gr32(cpu, 1) <= UINT16_MAX, SPECIFICATION);
    if (function == 0) {
        set_gr32(cpu, 0, own_level << 28);
        cpu->cc = 0;
        return;
    }
    uint8_t block[INFORMATION_BLOCK] = {0};
    const uint64_t address = aligned(cpu, based_address(cpu, insn), INFORMATION_BLOCK);
    const bool known = describe(cpu, function, cpu->gr[0] & 0xFF, gr32(cpu, 1), block);
    if (known)
        memcpy(store_pointer(cpu, address, sizeof block, insn->b2), block, sizeof block);
    cpu->cc = known ? 0 : 3;
}

DOES(SERVC, cpu->cc = service_call(cpu, R1, R2))
