#include "node/cpu/jit/survey.h"

#include "node/cpu/complex_state.h"

static struct block *block_at(const struct survey *survey, uint64_t address)
{
    return address - survey->window < (uint64_t)WINDOW_BLOCKS * BLOCK_SIZE && address % 2 == 0
               ? survey->blocks[window_index(survey, address)]
               : NULL;
}

static struct step *step_at(struct survey *survey, uint64_t address)
{
    const uint32_t number = block_at(survey, address) ? survey->step_at[(address - survey->window) / 2] : 0;
    return number ? &survey->steps[number - 1] : NULL;
}

static const uint8_t *host_bytes(const struct survey *survey, uint64_t address)
{
    return survey->cpu->storage->bytes + block_at(survey, address)->frame + address % BLOCK_SIZE;
}

static void guard_page(const struct survey *survey, struct op *guard, uint64_t address)
{
    guard->b = constant((int64_t)address);
    guard->pointer = block_at(survey, address);
}

/* False if the instruction has never run, or runs on into a block that is not at hand. */
static bool read_instruction(struct survey *survey, uint64_t address, struct lowering *lowering)
{
    struct block *block = block_at(survey, address);
    if (survey->eager)
        code_decode(survey->cpu, block, slot_of(address));
    const enum slot_state state = code_slot_state(block, slot_of(address));
    const uint32_t length = instruction_length(*host_bytes(survey, address));
    const bool in_two_blocks = address % BLOCK_SIZE + length > BLOCK_SIZE;
    if (in_two_blocks ? !block_at(survey, address + length - 2) : state == SLOT_NEVER_RUN)
        return false;

    lowering->cpu = survey->cpu;
    lowering->mode = survey->mode;
    lowering->address = address;
    lowering->length = (uint8_t)length;
    lowering->count = 0;
    uint8_t bytes[6] = {0};
    /* Nothing watches such an instruction for changes, so its translation does. */
    if (in_two_blocks)
        guard_page(survey, add_op(lowering, OP_GUARD_PAGE), address + length - 2);
    for (uint32_t i = 0; i < length; i += 2) {
        memcpy(bytes + i, host_bytes(survey, address + i), 2);
        if (in_two_blocks)
            guard_halfword(lowering, host_bytes(survey, address + i), bytes + i, 0xFFFF);
    }
    lowering->row = decode(survey->cpu->complex->decoders[survey->cpu->architecture], bytes, &lowering->insn);
    if (state == SLOT_PATCHED && !in_two_blocks)
        lower_patched(lowering, survey->recipes, host_bytes(survey, address), bytes);
    else
        lower(lowering, survey->recipes);
    return true;
}

static bool is_translated(const struct survey *survey, uint64_t address)
{
    const struct native_page *page = survey->pages[window_index(survey, address)];
    return page && page->entries[slot_of(address)] != survey->untranslated;
}

static void reach(struct survey *survey, uint64_t address, bool retranslate)
{
    survey->loops |= survey->count && address == survey->start;
    if (!block_at(survey, address) || step_at(survey, address) || survey->count == REGION_INSTRUCTIONS_MOST ||
        (!retranslate && is_translated(survey, address)))
        return;
    struct step *step = &survey->steps[survey->count];
    step->is_entry = step->from_other_page = false;
    if (read_instruction(survey, address, &step->lowering))
        survey->step_at[(address - survey->window) / 2] = (uint16_t)++survey->count;
}

static const struct op *last_op(const struct lowering *lowering)
{
    static const struct op nothing = {.kind = OP_NOTHING};
    return lowering->count ? &lowering->ops[lowering->count - 1] : &nothing;
}

static uint64_t next_of(const struct lowering *lowering)
{
    return (lowering->address + lowering->length) & lowering->mode->address_mask;
}

/* A called routine gets a region of its own. */
static bool leads_within(const struct op *last)
{
    return last->kind == OP_BRANCH && last->has_expected && !last->is_call;
}

static void explore(struct survey *survey, bool retranslate)
{
    memset(survey->step_at, 0, sizeof survey->step_at);
    survey->count = 0;
    survey->loops = false;
    reach(survey, survey->start, true);
    for (uint32_t i = 0; i < survey->count; i++) {
        const struct lowering *lowering = &survey->steps[i].lowering;
        const struct op *last = last_op(lowering);
        if (falls_through(last) || last->is_call || (last->kind == OP_MISS && lowering->row))
            reach(survey, next_of(lowering), retranslate);
        if (leads_within(last))
            reach(survey, last->expected, retranslate);
    }
}

static void note_edge(struct survey *survey, uint64_t from, uint64_t to, bool is_entry, bool direct)
{
    struct step *step = step_at(survey, to);
    if (step) {
        step->is_entry |= is_entry;
        step->from_other_page |= direct && (from ^ to) >> survey->mode->page_shift;
    }
}

/* Instructions may overlap, so the next in storage is not always the next to run. */
static bool is_adjacent(struct survey *survey, const struct lowering *lowering)
{
    for (uint32_t i = 2; i < lowering->length; i += 2)
        if (step_at(survey, lowering->address + i))
            return false;
    return step_at(survey, next_of(lowering)) && next_of(lowering) > lowering->address;
}

static void join_steps(struct survey *survey)
{
    survey->steps[0].is_entry = true;
    for (uint32_t i = 0; i < survey->count; i++) {
        struct lowering *lowering = &survey->steps[i].lowering;
        const struct op *last = last_op(lowering);
        const uint64_t next = next_of(lowering);
        const bool falls = falls_through(last), adjacent = falls && is_adjacent(survey, lowering);
        if (leads_within(last))
            note_edge(survey, lowering->address, last->expected, true, true);
        /* The executor stops at the end of a block, so the next must be an entry too. */
        note_edge(survey, lowering->address, next, !adjacent || block_start(next) != block_start(lowering->address),
                  falls);
        if (falls && !adjacent) {
            struct op *onward = add_op(lowering, OP_BRANCH);
            onward->condition = ALWAYS;
            onward->sequential = onward->has_expected = true;
            onward->expected = next;
            onward->b = constant((int64_t)next);
        }
    }
}

static void lay_out(struct survey *survey, struct region *region)
{
    uint16_t instructions = 0;
    region->count = 0;
    for (uint32_t slot = 0; slot < WINDOW_SLOTS; slot++) {
        if (!survey->step_at[slot])
            continue;
        struct step *step = &survey->steps[survey->step_at[slot] - 1];
        const struct lowering *lowering = &step->lowering;
        struct op *first = &region->ops[step->first_op = region->count], *op = first;
        if (step->from_other_page || !lowering->count) {
            *op = (struct op){.kind = step->from_other_page ? OP_GUARD_PAGE : OP_NOTHING, .address = lowering->address};
            guard_page(survey, op++, lowering->address);
        }
        memcpy(op, lowering->ops, lowering->count * sizeof *op);
        region->count = (int32_t)(op + lowering->count - region->ops);
        first->is_entry = step->is_entry;
        for (op = first; op < region->ops + region->count; op++)
            op->instruction = instructions;
        instructions++;
    }
    for (struct op *op = region->ops; op < region->ops + region->count; op++) {
        const struct step *target = leads_within(op) ? step_at(survey, op->expected) : NULL;
        op->target = target ? target->first_op : NO_OP;
    }
}

bool survey_region(struct survey *survey, uint64_t start, struct region *region)
{
    survey->start = start;
    survey->window = block_start(start) - BLOCK_SIZE;
    for (uint64_t i = 0, address = survey->window; i < WINDOW_BLOCKS; i++, address += BLOCK_SIZE) {
        const struct code_tlb_entry *entry = code_tlb_entry_of(survey->cpu, address);
        const bool mapped = address <= survey->mode->address_mask && entry->tag == code_tag(survey->cpu, address);
        survey->blocks[i] = mapped ? entry->block : NULL;
        survey->pages[i] = mapped ? find_native_page(entry->block, address, survey->mode->tag) : NULL;
    }
    /* A loop is worth having whole in one region; anything else just leads to what is translated already. */
    explore(survey, !survey->eager);
    if (!survey->loops && !survey->eager)
        explore(survey, false);
    if (!survey->count)
        return false;
    join_steps(survey);
    lay_out(survey, region);
    return true;
}
