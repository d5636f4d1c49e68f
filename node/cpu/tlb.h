/* The TLB: from a page of a logical address to a host pointer, in one comparison.
 *
 * A tag is the page's address plus a context, which numbers an address space and an access key. Entries of many
 * contexts live side by side, so a switch of space or key costs nothing, and a purge only retires the numbers. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Where an operand lies. 0 to 15 are base registers, which matter in access-register mode. */
enum space {
    SPACE_NO_BASE = 16,
    SPACE_INSTRUCTION,
    SPACE_REAL,
    SPACE_CHOSEN_1, /* see choose_space */
    SPACE_CHOSEN_2,
    SPACE_COUNT = 24,
};

enum { TLB_ENTRIES = 8192, CODE_TLB_ENTRIES = 8192, TLB_SPACE_NUMBERS = 128, TLB_SPACE_SLOTS = 256 };

/* No tag has this context, so an access through it goes out of line and finds the right one. */
enum { CONTEXT_UNKNOWN = 1 };

struct tlb_entry {
    uint64_t fetch_tag;
    uint64_t store_tag;   /* vouches for protection and the change bit, and that the page holds no decoded code */
    uint64_t guarded_tag; /* instead of store_tag, for a page with decoded code or with protected low addresses */
    uintptr_t to_host;    /* added to the logical address */
};

struct code_tlb_entry {
    uint64_t tag;
    struct block *block;
    uint64_t native_tag; /* the tag, XORed with the mode that `natives` is for */
    const struct native_page *natives;
};

enum space_trait { SPACE_UNTRANSLATED = 1, SPACE_FETCH_ONLY = 2, SPACE_STORES_WATCHED = 4, SPACE_OF_HOST = 8 };

/* An address space, as an access sees it. */
struct address_space {
    uint64_t designation; /* ASCE or segment-table designation */
    uint8_t traits;
    uint8_t key;
    uint8_t mode;            /* the enum translation_mode that an exception reports */
    uint8_t access_register; /* in MODE_ACCESS_REGISTER */
};

struct space_number {
    uint64_t designation;
    uint32_t generation;
    uint8_t traits, number;
};

struct tlb {
    uint32_t generation;
    uint32_t next_number;
    struct space_number numbers[TLB_SPACE_SLOTS];
    struct address_space chosen[2];
    struct code_tlb_entry code[CODE_TLB_ENTRIES];
    _Alignas(64) struct tlb_entry entries[TLB_ENTRIES];
};

struct cpu;

uint16_t tlb_context(struct cpu *cpu, const struct address_space *space);

/* Sets the contexts for the current PSW and control registers. */
void tlb_select_contexts(struct cpu *cpu);

void tlb_purge(struct cpu *cpu);

/* Drops what was translated through the tables of one ASCE. */
void tlb_purge_space(struct cpu *cpu, uint64_t designation);

/* Drops, in every space, the pages that this one's page-table entry could have mapped. */
void tlb_purge_page(struct cpu *cpu, uint64_t address);
