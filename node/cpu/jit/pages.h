/* Where translations are found: a table of entries for each block, at each address and in each mode that it runs in. */
#pragma once

#include "node/cpu/code.h"

struct native_page {
    /* Any thread may reset one. */
    const void *_Atomic entries[BLOCK_SLOTS];
    uint64_t key;
    uint64_t covered[BLOCK_SLOTS / 64]; /* the slots that some translation was made from */
    struct page_link *users;            /* the pages with entries into such translations */
    struct native_page *next;           /* of the same block */
};

struct page_link {
    struct native_page *page;
    struct page_link *next;
};

static inline uint32_t slot_of(uint64_t address)
{
    return address % BLOCK_SIZE / 2;
}

static inline uint64_t block_start(uint64_t address)
{
    return address & ~(uint64_t)(BLOCK_SIZE - 1);
}

static inline uint64_t native_page_key(uint64_t address, uint16_t mode_tag)
{
    return block_start(address) + mode_tag / BLOCK_SIZE;
}

static inline struct native_page *find_native_page(const struct block *block, uint64_t address, uint16_t mode_tag)
{
    struct native_page *page = block->natives;
    while (page && page->key != native_page_key(address, mode_tag))
        page = page->next;
    return page;
}
