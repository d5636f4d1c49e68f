#include "node/cpu/tlb.h"

#include <string.h>

#include "node/cpu/insn.h"
#include "node/cpu/spaces.h"

static void forget_contexts(struct cpu *cpu)
{
    for (uint32_t space = 0; space < SPACE_COUNT; space++)
        cpu->context[space] = CONTEXT_UNKNOWN;
    /* After a wrap of the generation, old numbers would look current. */
    if (++cpu->tlb.generation == 0) {
        memset(cpu->tlb.numbers, 0, sizeof cpu->tlb.numbers);
        cpu->tlb.generation = 1;
    }
}

/* Numbers are reused only when no tag holds one. */
static void start_numbering_again(struct cpu *cpu)
{
    forget_contexts(cpu);
    memset(cpu->tlb.entries, 0, sizeof cpu->tlb.entries);
    memset(cpu->tlb.code, 0, sizeof cpu->tlb.code);
    cpu->tlb.next_number = 0;
}

uint16_t tlb_context(struct cpu *cpu, const struct address_space *space)
{
    struct tlb *tlb = &cpu->tlb;
    if (UNLIKELY(tlb->next_number == TLB_SPACE_NUMBERS - 1))
        start_numbering_again(cpu);
    for (uint64_t slot = (space->designation + space->traits) * UINT64_C(0x9E3779B97F4A7C15) >> 56;; slot++) {
        struct space_number *known = &tlb->numbers[slot % TLB_SPACE_SLOTS];
        if (known->generation != tlb->generation)
            *known =
                (struct space_number){space->designation, tlb->generation, space->traits, (uint8_t)++tlb->next_number};
        if (known->designation == space->designation && known->traits == space->traits)
            return (uint16_t)(known->number << 4 | space->key);
    }
}

void tlb_select_contexts(struct cpu *cpu)
{
    const enum translation_mode mode = translation_mode(cpu);
    const struct address_space data = current_space(cpu, mode == MODE_ACCESS_REGISTER ? MODE_PRIMARY : mode);
    const uint16_t context = tlb_context(cpu, &data);
    const uint16_t based =
        (cpu->translating || cpu->uses_data_spaces) && mode == MODE_ACCESS_REGISTER ? CONTEXT_UNKNOWN : context;
    for (uint32_t base = 0; base < SPACE_NO_BASE; base++)
        cpu->context[base] = based;
    cpu->context[SPACE_NO_BASE] = context;
    cpu->context[SPACE_INSTRUCTION] = mode == MODE_SECONDARY ? CONTEXT_UNKNOWN : context;
    cpu->context[SPACE_REAL] = CONTEXT_UNKNOWN;
}

void tlb_purge(struct cpu *cpu)
{
    forget_contexts(cpu);
    tlb_select_contexts(cpu);
}

void tlb_purge_space(struct cpu *cpu, uint64_t designation)
{
    struct tlb *tlb = &cpu->tlb;
    for (struct space_number *known = tlb->numbers; known < tlb->numbers + TLB_SPACE_SLOTS; known++) {
        if (known->generation != tlb->generation || (known->designation ^ designation) >> 12)
            continue;
        if (tlb->next_number == TLB_SPACE_NUMBERS - 1)
            start_numbering_again(cpu);
        else
            known->number = (uint8_t)++tlb->next_number;
    }
    tlb_select_contexts(cpu);
}

void tlb_purge_page(struct cpu *cpu, uint64_t address)
{
    /* An entry serves the same page of any segment that shares its page table. */
    const uint64_t smallest_segment = cpu->architecture == ARCH_S370 ? 0x10000 : 0x100000;
    const uint64_t page = address % smallest_segment & ~UINT64_C(0xFFF);
    for (uint64_t part = page; part < page + 0x1000; part += BLOCK_SIZE) {
        for (uint64_t i = part >> cpu->page_shift; i < TLB_ENTRIES; i += smallest_segment >> cpu->page_shift)
            cpu->tlb.entries[i] = (struct tlb_entry){0};
        for (uint64_t i = part / BLOCK_SIZE; i < CODE_TLB_ENTRIES; i += smallest_segment / BLOCK_SIZE)
            cpu->tlb.code[i] = (struct code_tlb_entry){0};
    }
}
