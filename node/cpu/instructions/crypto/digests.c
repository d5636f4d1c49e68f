/* Message digests. The chaining value lives in the parameter block, so the library only ever sees whole blocks. */
#include <nettle/gcm.h>
#include <nettle/sha1.h>
#include <nettle/sha2.h>

#include "node/cpu/instructions/crypto/keys.h"

enum { GREATEST_PARAMETERS = SHA512_DIGEST_SIZE + 16 };

/* Between the chaining value and a context's state, in either direction. */
static void copy_words(void *to, const void *from, uint32_t length, uint32_t word)
{
    for (uint32_t at = 0; at < length; at += word) {
        if (word == 4)
            memcpy((uint8_t *)to + at, &(uint32_t){load_be32((const uint8_t *)from + at)}, word);
        else
            memcpy((uint8_t *)to + at, &(uint64_t){load_be64((const uint8_t *)from + at)}, word);
    }
}

static void absorb_sha(const struct function *function, uint8_t *chain, const uint8_t *blocks, uint32_t length)
{
    union {
        struct sha1_ctx sha1;
        struct sha256_ctx sha256;
        struct sha512_ctx sha512;
    } context;
    uint32_t size = function->key_size, word = function->block_size / 16;
    const struct nettle_hash *hash = size == SHA1_DIGEST_SIZE     ? &nettle_sha1
                                     : size == SHA256_DIGEST_SIZE ? &nettle_sha256
                                                                  : &nettle_sha512;
    void *state = size == SHA1_DIGEST_SIZE     ? context.sha1.state
                  : size == SHA256_DIGEST_SIZE ? context.sha256.state
                                               : (void *)context.sha512.state;
    hash->init(&context);
    copy_words(state, chain, size, word);
    hash->update(&context, length, blocks);
    copy_words(chain, state, size, word);
}

/* The library derives the subkey with a cipher; the guest supplies it ready made. */
static void yield_subkey(const void *subkey, size_t length, uint8_t *to, const uint8_t *from __attribute__((unused)))
{
    memcpy(to, subkey, length);
}

static void absorb_ghash(uint8_t *parameters, const uint8_t *blocks, uint32_t length)
{
    struct gcm_key key;
    struct gcm_ctx context = {0};
    gcm_set_key(&key, parameters + GCM_BLOCK_SIZE, yield_subkey);
    memcpy(context.x.b, parameters, GCM_BLOCK_SIZE);
    gcm_update(&context, &key, length, blocks);
    memcpy(parameters, context.x.b, GCM_BLOCK_SIZE);
}

/* Returns whether every whole block is done. */
static bool absorb_blocks(struct cpu *cpu, uint32_t r, const struct function *function)
{
    for (int pieces = 0; pieces < PIECE_QUOTA && stream_length(cpu, r) >= function->block_size; pieces++) {
        uint8_t parameters[GREATEST_PARAMETERS], blocks[PIECE_SIZE];
        uint32_t length = piece_size(cpu, r, stream_length(cpu, r), function->block_size);
        fetch_parameter(cpu, 0, parameters, function->key_size + (function->kinds & GHASH ? GCM_BLOCK_SIZE : 0));
        fetch_bytes(cpu, gr_address(cpu, r), blocks, length, r);
        if (function->kinds & GHASH)
            absorb_ghash(parameters, blocks, length);
        else
            absorb_sha(function, parameters, blocks, length);
        store_parameter(cpu, 0, parameters, function->key_size);
        stream_advance(cpu, r, length);
    }
    return stream_length(cpu, r) < function->block_size;
}

/* Pads the last bytes, with the message's length in bits as the parameter block gives it. */
static void absorb_end(struct cpu *cpu, uint32_t r, const struct function *function)
{
    uint8_t parameters[GREATEST_PARAMETERS], blocks[2 * SHA512_BLOCK_SIZE] = {0};
    uint32_t rest = (uint32_t)stream_length(cpu, r), count_size = function->block_size / 8;
    uint32_t length = (rest + count_size < function->block_size ? 1 : 2) * function->block_size;
    fetch_parameter(cpu, 0, parameters, function->key_size + count_size);
    if (rest)
        fetch_bytes(cpu, gr_address(cpu, r), blocks, rest, r);
    blocks[rest] = 0x80;
    memcpy(blocks + length - count_size, parameters + function->key_size, count_size);
    absorb_sha(function, parameters, blocks, length);
    store_parameter(cpu, 0, parameters, function->key_size);
    stream_advance(cpu, r, rest);
}

static uint8_t digest(struct cpu *cpu, uint32_t r, bool last)
{
    require_no_modifier(cpu);
    const struct function *function = choose_function(cpu, last ? SHA : SHA | GHASH);
    if (!function)
        return CC_DONE;
    require(cpu, last || stream_length(cpu, r) % function->block_size == 0, SPECIFICATION);
    if (!absorb_blocks(cpu, r, function))
        return CC_UNFINISHED;
    if (last)
        absorb_end(cpu, r, function);
    return CC_DONE;
}

DOES(KIMD, cpu->cc = digest(cpu, operand_register(cpu, insn->r2), false))
DOES(KLMD, cpu->cc = digest(cpu, operand_register(cpu, insn->r2), true))
