#include "node/cpu/facilities.h"

#include "base/bytes.h"
#include "node/cpu/table.h"

struct facility_row {
    const char *name;
    enum facility facility;
    uint8_t architectures;
    bool adds_instructions;
};

#define FACILITY_ROW(name, bit, architectures, adds_instructions) \
    {#name, FACILITY_##name, architectures, adds_instructions},
static const struct facility_row facility_rows[] = {FACILITIES(FACILITY_ROW)};

void facility_switch(struct facility_set *set, enum facility facility, bool on)
{
    const uint8_t bit = 0x80 >> facility % 8;
    set->bits[facility / 8] = (uint8_t)(on ? set->bits[facility / 8] | bit : set->bits[facility / 8] & ~bit);
}

const char *facility_name(enum facility facility)
{
    for (size_t i = 0; i < COUNT_OF(facility_rows); i++)
        if (facility_rows[i].facility == facility)
            return facility_rows[i].name;
    return NULL;
}

struct facility_set facilities_offered(enum architecture architecture)
{
    struct facility_set with_rows = {{0}}, offered = {{0}};
    for (size_t i = 0; i < instruction_count; i++)
        if (instruction_table[i].architectures & 1 << architecture)
            facility_switch(&with_rows, instruction_table[i].facility, true);
    for (const struct facility_row *row = facility_rows; row < facility_rows + COUNT_OF(facility_rows); row++)
        facility_switch(&offered, row->facility,
                        (row->architectures & 1 << architecture) &&
                            (!row->adds_instructions || facility_is_on(&with_rows, row->facility)));
    if (!facility_is_on(&offered, FACILITY_DFP)) /* some of the extension's instructions are decimal */
        facility_switch(&offered, FACILITY_FP_EXTENSION, false);
    return offered;
}
