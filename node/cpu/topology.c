#include "node/cpu/topology.h"

#include "node/cpu/complex_state.h"
#include "node/cpu/instruction.h"
#include "node/cpu/rows/control.h"

enum { HEADER = 16, CONTAINER_ENTRY = 8, CPU_ENTRY = 16, NESTING = 2, VERTICAL_HIGH = 3 };

uint64_t cpus_installed(const struct complex *complex)
{
    uint64_t installed = complex->online;
    for (uint32_t number = 0; number < CPUS_MOST; number++)
        if (complex->identity.cpu_limit ? number < complex->identity.cpu_limit : complex->cpus[number] != NULL)
            installed |= UINT64_C(1) << number;
    return installed;
}

enum service_response reconfigure_cpu(struct cpu *cpu, uint32_t number, bool online)
{
    struct complex *complex = cpu->complex;
    enum service_response response = RESPONSE_DONE;
    complex_pause(complex);
    if (number >= CPUS_MOST || !(cpus_installed(complex) >> number & 1))
        response = RESPONSE_NO_SUCH_RESOURCE;
    else if (!complex_cpu(complex, number) == !online)
        response = RESPONSE_ALREADY_SO;
    else if (number == cpu->number || !complex_set_online(complex, number, online, &(struct error){0}))
        response = RESPONSE_WRONG_STATE;
    else
        cpu_set_traced(complex->cpus[number], cpu->traced);
    complex_resume(complex);
    return response;
}

void describe_topology(const struct complex *complex, uint8_t *block)
{
    block[8] = 1;
    block[9] = (uint8_t)(CPUS_MOST - __builtin_clzll(cpus_installed(complex) | 1));
    block[11] = NESTING;
    block[HEADER] = block[HEADER + 7] = 1; /* the container's level and identifier */
    uint8_t *entry = block + HEADER + CONTAINER_ENTRY;
    for (uint64_t left = complex->online; left; entry += CPU_ENTRY) { /* an entry for each type of CPU */
        const uint8_t type = complex->identity.engines[__builtin_ctzll(left)];
        uint64_t members = 0;
        for (uint32_t number = 0; number < CPUS_MOST; number++) {
            if ((left >> number & 1) && complex->identity.engines[number] == type) {
                members |= BIT(number);
                left &= ~(UINT64_C(1) << number);
            }
        }
        entry[4] = complex->topology.vertical ? VERTICAL_HIGH : 0;
        entry[5] = type;
        store_be64(entry + 8, members);
    }
    store_be16(block + 2, (uint16_t)(entry - block));
}

INSTRUCTION(PTF)
{
    enum { HORIZONTAL, VERTICAL, CHECK_FOR_CHANGE, ALREADY_POLARIZED = 1 << 8 };
    struct topology *topology = &cpu->complex->topology;
    const uint64_t function = cpu->gr[insn->r1];
    require(cpu, function <= CHECK_FOR_CHANGE, SPECIFICATION);
    if (function == CHECK_FOR_CHANGE) {
        cpu->cc = atomic_exchange(&topology->changed, false);
    } else if (atomic_exchange(&topology->vertical, function == VERTICAL) == (function == VERTICAL)) {
        cpu->gr[insn->r1] |= ALREADY_POLARIZED;
        cpu->cc = 2;
    } else {
        topology->changed = true;
        cpu->cc = 0;
    }
}
