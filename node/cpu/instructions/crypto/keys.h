/* The block ciphers that function codes name, and their keys, which may be wrapped under the machine's own. */
#pragma once

#include <nettle/aes.h>
#include <nettle/des.h>
#include <nettle/memxor.h>
#include <nettle/nettle-meta.h>

#include "node/cpu/instructions/stream.h"
#include "node/cpu/rows/crypto.h"

enum { QUERY = 0, FUNCTION_CODE = 0x7F, DECIPHER = 0x80, GREATEST_BLOCK = AES_BLOCK_SIZE };

/* The parameter block is at the address in register 1. */
enum { PARAMETERS = 1 };

/* A message is worked on a piece at a time, and left for later after a quota. */
enum { PIECE_SIZE = 2048, PIECE_QUOTA = 8 };

enum { CC_DONE = 0, CC_WRONG_WRAPPING_KEY = 1 };

/* Each instruction takes some of these kinds of function. */
enum function_kind {
    CLEAR_KEY = 1 << 0,
    WRAPPED_KEY = 1 << 1,
    XTS = 1 << 2,
    RANDOM_NUMBERS = 1 << 3,
    SHA = 1 << 4,
    GHASH = 1 << 5,
    ANY_KEY = CLEAR_KEY | WRAPPED_KEY,
};

struct function {
    uint8_t kinds;
    uint8_t block_size; /* of a cipher this also tells DEA from AES */
    uint8_t key_size;   /* of a digest, the size of its chaining value */
};

struct cipher {
    nettle_cipher_func *apply;
    uint32_t block_size;
    union {
        struct des_ctx des;
        struct des3_ctx des3;
        struct aes128_ctx aes128;
        struct aes192_ctx aes192;
        struct aes256_ctx aes256;
    } schedule;
};

/* The function that register 0 names among `kinds`; null if that was the query, which is then answered. */
const struct function *choose_function(struct cpu *cpu, unsigned kinds);

/* The length of a key in a parameter block, with the verification pattern that follows a wrapped one. */
uint32_t key_field_size(const struct function *function);

/* Takes the key at an offset in the parameter block. Fails if it was wrapped under another wrapping key. */
bool cipher_from_parameters(struct cpu *cpu, struct cipher *cipher, const struct function *function, uint32_t offset,
                            bool decipher);

static inline void cipher_apply(const struct cipher *cipher, uint8_t *to, const uint8_t *from, size_t length)
{
    cipher->apply(&cipher->schedule, length, to, from);
}

static inline void fetch_parameter(struct cpu *cpu, uint32_t offset, void *into, uint32_t length)
{
    fetch_bytes(cpu, wrap(cpu, cpu->gr[PARAMETERS] + offset), into, length, PARAMETERS);
}

static inline void store_parameter(struct cpu *cpu, uint32_t offset, const void *from, uint32_t length)
{
    store_bytes(cpu, wrap(cpu, cpu->gr[PARAMETERS] + offset), from, length, PARAMETERS);
}

static inline uint32_t operand_register(struct cpu *cpu, uint32_t r)
{
    require(cpu, r != 0, SPECIFICATION);
    return even(cpu, r);
}

static inline void require_no_modifier(struct cpu *cpu)
{
    require(cpu, !(cpu->gr[0] & DECIPHER), SPECIFICATION);
}

/* Whole units of the operand at register `r`, up to `most` bytes. Only a single unit ever crosses a page. */
static inline uint32_t piece_size(const struct cpu *cpu, uint32_t r, uint64_t most, uint32_t unit)
{
    uint32_t room = page_room(cpu, gr_address(cpu, r), min_size(most, PIECE_SIZE));
    return room < unit ? unit : room - room % unit;
}

/* Multiplies an XTS tweak by x. */
static inline void advance_tweak(uint8_t tweak[AES_BLOCK_SIZE])
{
    uint64_t low = load_le64(tweak), high = load_le64(tweak + 8);
    store_le64(tweak, low << 1 ^ (high >> 63 ? 0x87 : 0));
    store_le64(tweak + 8, high << 1 | low >> 63);
}
