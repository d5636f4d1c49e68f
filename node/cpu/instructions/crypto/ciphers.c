/* Block ciphers in each mode of operation, and authentication codes made from them. */
#include <nettle/cbc.h>

#include "node/cpu/arithmetic/bcd.h"
#include "node/cpu/instructions/crypto/keys.h"

enum mode { CODEBOOK, CHAINING, CIPHER_FEEDBACK, OUTPUT_FEEDBACK, COUNTER, AUTHENTICATION };

struct job {
    const struct function *function;
    enum mode mode;
    bool decipher;
    uint32_t unit; /* of the message */
    struct cipher cipher;
    /* The chaining value or tweak, if there is one, and its place in the parameter block. */
    uint8_t chain[GREATEST_BLOCK];
    uint32_t chain_offset, chain_size;
};

static void apply_xts(struct job *job, uint8_t *text, uint32_t length)
{
    uint8_t tweaks[PIECE_SIZE];
    for (uint32_t at = 0; at < length; at += AES_BLOCK_SIZE) {
        memcpy(tweaks + at, job->chain, AES_BLOCK_SIZE);
        advance_tweak(job->chain);
    }
    memxor(text, tweaks, length);
    cipher_apply(&job->cipher, text, text, length);
    memxor(text, tweaks, length);
}

/* The generator of ANSI X9.17: the block is its time stamp, and the chaining value its seed. */
static void generate_random_block(struct job *job, uint8_t *block)
{
    cipher_apply(&job->cipher, block, block, DES_BLOCK_SIZE);
    uint8_t stamp[DES_BLOCK_SIZE];
    memcpy(stamp, block, sizeof stamp);
    cipher_apply(&job->cipher, block, memxor(block, job->chain, sizeof stamp), sizeof stamp);
    cipher_apply(&job->cipher, job->chain, memxor(stamp, block, sizeof stamp), sizeof stamp);
}

static void feed_back(struct job *job, uint8_t *segment)
{
    uint32_t size = job->cipher.block_size, kept = size - job->unit;
    uint8_t mask[GREATEST_BLOCK];
    cipher_apply(&job->cipher, mask, job->chain, size);
    memmove(job->chain, job->chain + job->unit, kept);
    if (job->mode == OUTPUT_FEEDBACK)
        memcpy(job->chain, mask, size);
    else if (job->decipher)
        memcpy(job->chain + kept, segment, job->unit);
    else
        memxor3(job->chain + kept, segment, mask, job->unit);
    memxor(segment, mask, job->unit);
}

/* In place, in any mode but COUNTER. */
static void transform(struct job *job, uint8_t *text, uint32_t length)
{
    const struct cipher *cipher = &job->cipher;
    if (job->function->kinds & XTS) {
        apply_xts(job, text, length);
    } else if (job->function->kinds & RANDOM_NUMBERS) {
        for (uint32_t at = 0; at < length; at += job->unit)
            generate_random_block(job, text + at);
    } else if (job->mode == CODEBOOK) {
        cipher_apply(cipher, text, text, length);
    } else if (job->mode == CHAINING || job->mode == AUTHENTICATION) {
        (job->decipher ? cbc_decrypt : cbc_encrypt)(&cipher->schedule, cipher->apply, job->unit, job->chain, length,
                                                    text, text);
    } else {
        for (uint32_t at = 0; at < length; at += job->unit)
            feed_back(job, text + at);
    }
}

static void process_piece(struct cpu *cpu, const struct insn *insn, struct job *job)
{
    bool has_result = job->mode != AUTHENTICATION;
    uint32_t length = piece_size(cpu, insn->r2, stream_length(cpu, insn->r2), job->unit);
    if (has_result)
        length = piece_size(cpu, insn->r1, length, job->unit);
    uint8_t text[PIECE_SIZE], counters[PIECE_SIZE];
    if (job->mode == COUNTER) {
        length = piece_size(cpu, insn->r3, length, job->unit);
        fetch_bytes(cpu, gr_address(cpu, insn->r3), counters, length, insn->r3);
        cipher_apply(&job->cipher, counters, counters, length);
    }
    fetch_bytes(cpu, gr_address(cpu, insn->r2), text, length, insn->r2);
    if (job->mode == COUNTER)
        memxor(text, counters, length);
    else
        transform(job, text, length);

    if (job->chain_size)
        check_store(cpu, wrap(cpu, cpu->gr[PARAMETERS] + job->chain_offset), job->chain_size, PARAMETERS);
    if (has_result)
        store_bytes(cpu, gr_address(cpu, insn->r1), text, length, insn->r1);
    if (job->chain_size)
        store_parameter(cpu, job->chain_offset, job->chain, job->chain_size);
    stream_advance(cpu, insn->r2, length);
    if (has_result && insn->r1 != insn->r2)
        advance_address(cpu, insn->r1, length);
    if (job->mode == COUNTER && insn->r3 != insn->r1 && insn->r3 != insn->r2)
        advance_address(cpu, insn->r3, length);
}

static uint8_t cipher_message(struct cpu *cpu, const struct insn *insn, enum mode mode, unsigned kinds)
{
    operand_register(cpu, insn->r2);
    if (mode == AUTHENTICATION)
        require_no_modifier(cpu);
    else
        operand_register(cpu, insn->r1);
    const struct function *function = choose_function(cpu, kinds);
    if (!function)
        return CC_DONE;
    struct job job = {.function = function, .mode = mode, .decipher = cpu->gr[0] & DECIPHER};
    job.unit = mode == CIPHER_FEEDBACK ? gr32(cpu, 0) >> 24 : function->block_size;
    require(cpu, job.unit && job.unit <= function->block_size && stream_length(cpu, insn->r2) % job.unit == 0,
            SPECIFICATION);
    if (!stream_length(cpu, insn->r2))
        return CC_DONE;

    bool chain_first = mode != CODEBOOK && mode != COUNTER;
    bool inverse = job.decipher && mode <= CHAINING && !(function->kinds & RANDOM_NUMBERS);
    if (!cipher_from_parameters(cpu, &job.cipher, function, chain_first ? function->block_size : 0, inverse))
        return CC_WRONG_WRAPPING_KEY;
    if (chain_first || function->kinds & XTS) {
        job.chain_offset = chain_first ? 0 : key_field_size(function);
        job.chain_size = function->block_size;
        fetch_parameter(cpu, job.chain_offset, job.chain, job.chain_size);
    }
    for (int pieces = 0; pieces < PIECE_QUOTA && stream_length(cpu, insn->r2); pieces++)
        process_piece(cpu, insn, &job);
    return stream_length(cpu, insn->r2) ? CC_UNFINISHED : CC_DONE;
}

DOES(KM, cpu->cc = cipher_message(cpu, insn, CODEBOOK, ANY_KEY | XTS))
DOES(KMC, cpu->cc = cipher_message(cpu, insn, CHAINING, ANY_KEY | RANDOM_NUMBERS))
DOES(KMF, cpu->cc = cipher_message(cpu, insn, CIPHER_FEEDBACK, ANY_KEY))
DOES(KMO, cpu->cc = cipher_message(cpu, insn, OUTPUT_FEEDBACK, ANY_KEY))
DOES(KMAC, cpu->cc = cipher_message(cpu, insn, AUTHENTICATION, ANY_KEY))

INSTRUCTION(KMCTR)
{
    operand_register(cpu, insn->r3);
    cpu->cc = cipher_message(cpu, insn, COUNTER, ANY_KEY);
}

enum { CC_BAD_PARAMETER = 2 };

static void double_subkey(uint8_t *subkey, uint32_t size)
{
    uint128 value = load_be_field(subkey, size);
    store_be_field(subkey, size, value << 1 ^ (subkey[0] < 0x80 ? 0 : size == DES_BLOCK_SIZE ? 0x1B : 0x87));
}

/* The parameters are a length in bits, the last block, the chaining value and the key. */
static uint8_t finish_cmac(struct cpu *cpu, const struct function *function)
{
    enum { MESSAGE = 8 };
    uint32_t size = function->block_size;
    struct cipher cipher;
    uint8_t parameters[MESSAGE + 2 * GREATEST_BLOCK], subkey[GREATEST_BLOCK] = {0};
    fetch_parameter(cpu, 0, parameters, MESSAGE + 2 * size);
    if (!cipher_from_parameters(cpu, &cipher, function, MESSAGE + 2 * size, false))
        return CC_WRONG_WRAPPING_KEY;
    uint8_t bits = parameters[0], *block = parameters + MESSAGE, *chain = block + size;
    if (bits > 8 * size)
        return CC_BAD_PARAMETER;
    cipher_apply(&cipher, subkey, subkey, size);
    double_subkey(subkey, size);
    if (bits < 8 * size) {
        double_subkey(subkey, size);
        block[bits / 8] = (block[bits / 8] & 0xFF00 >> bits % 8) | 0x80 >> bits % 8;
        memset(block + bits / 8 + 1, 0, size - bits / 8 - 1);
    }
    cipher_apply(&cipher, chain, memxor(memxor(block, subkey, size), chain, size), size);
    store_parameter(cpu, MESSAGE + size, chain, size);
    return CC_DONE;
}

static void multiply_tweaks(uint8_t *product, const uint8_t *factor)
{
    uint8_t sum[AES_BLOCK_SIZE] = {0};
    for (int bit = 127; bit >= 0; bit--) {
        advance_tweak(sum);
        if (factor[bit / 8] >> bit % 8 & 1)
            memxor(sum, product, sizeof sum);
    }
    memcpy(product, sum, sizeof sum);
}

/* The tweak of a block from its number. A bit index other than zero says how much of the number is already used. */
static uint8_t compute_tweak(struct cpu *cpu, const struct function *function)
{
    enum { BITS = 128 };
    struct {
        uint8_t first[16], number[16], bit_index[16], tweak[16];
    } parameters;
    struct cipher cipher;
    fetch_parameter(cpu, key_field_size(function), &parameters, sizeof parameters);
    if (!cipher_from_parameters(cpu, &cipher, function, 0, false))
        return CC_WRONG_WRAPPING_KEY;
    uint128 number = load_be_field(parameters.number, 16), used = load_be_field(parameters.bit_index, 16);
    if (number && used >= BITS)
        return CC_BAD_PARAMETER;
    if (!number || !used)
        cipher_apply(&cipher, parameters.tweak, parameters.first, AES_BLOCK_SIZE);
    uint8_t power[AES_BLOCK_SIZE] = {2};
    for (number &= ~(uint128)0 >> used % BITS; number; number >>= 1) {
        if (number & 1)
            multiply_tweaks(parameters.tweak, power);
        multiply_tweaks(power, power);
    }
    store_be_field(parameters.bit_index, 16, BITS);
    store_parameter(cpu, key_field_size(function) + 32, (uint8_t *)&parameters + 32, 32);
    return CC_DONE;
}

INSTRUCTION(PCC)
{
    require_no_modifier(cpu);
    const struct function *function = choose_function(cpu, ANY_KEY | XTS);
    cpu->cc = !function ? CC_DONE : function->kinds & XTS ? compute_tweak(cpu, function) : finish_cmac(cpu, function);
}
