#include "node/cpu/instructions/crypto/keys.h"

#include "node/cpu/complex_state.h"

enum { DEA = DES_BLOCK_SIZE, AES = AES_BLOCK_SIZE, GREATEST_KEY_FIELD = 64 };

static const struct function ciphers[FUNCTION_CODE + 1] = {
    [1] = {CLEAR_KEY, DEA, 8},           [2] = {CLEAR_KEY, DEA, 16},        [3] = {CLEAR_KEY, DEA, 24},
    [9] = {WRAPPED_KEY, DEA, 8},         [10] = {WRAPPED_KEY, DEA, 16},     [11] = {WRAPPED_KEY, DEA, 24},
    [18] = {CLEAR_KEY, AES, 16},         [19] = {CLEAR_KEY, AES, 24},       [20] = {CLEAR_KEY, AES, 32},
    [26] = {WRAPPED_KEY, AES, 16},       [27] = {WRAPPED_KEY, AES, 24},     [28] = {WRAPPED_KEY, AES, 32},
    [50] = {XTS | CLEAR_KEY, AES, 16},   [52] = {XTS | CLEAR_KEY, AES, 32}, [58] = {XTS | WRAPPED_KEY, AES, 16},
    [60] = {XTS | WRAPPED_KEY, AES, 32}, [67] = {RANDOM_NUMBERS, DEA, 24},
};

static const struct function digests[FUNCTION_CODE + 1] = {
    [1] = {SHA, 64, 20},
    [2] = {SHA, 64, 32},
    [3] = {SHA, 128, 64},
    [65] = {GHASH, 16, 16},
};

static bool offered(const struct function *function, unsigned kinds)
{
    return function->kinds && !(function->kinds & ~kinds);
}

const struct function *choose_function(struct cpu *cpu, unsigned kinds)
{
    const struct function *functions = kinds & SHA ? digests : ciphers;
    if (!has_refinement(cpu, FACILITY_MSA_3))
        kinds &= ~WRAPPED_KEY;
    if (!has_refinement(cpu, FACILITY_MSA_4))
        kinds &= ~(XTS | GHASH);
    uint32_t code = cpu->gr[0] & FUNCTION_CODE;
    if (code != QUERY) {
        require(cpu, offered(&functions[code], kinds), SPECIFICATION);
        return &functions[code];
    }
    uint8_t installed[16] = {0x80};
    for (code = 1; code <= FUNCTION_CODE; code++)
        installed[code / 8] |= offered(&functions[code], kinds) << (7 - code % 8);
    store_parameter(cpu, 0, installed, sizeof installed);
    return NULL;
}

static void set_dea_key(struct cipher *cipher, const uint8_t *key, uint32_t size, bool decipher)
{
    if (size == DES_KEY_SIZE) {
        des_set_key(&cipher->schedule.des, key);
        cipher->apply = (nettle_cipher_func *)(decipher ? des_decrypt : des_encrypt);
        return;
    }
    uint8_t three[DES3_KEY_SIZE];
    memcpy(three + 2 * DES_KEY_SIZE, key, DES_KEY_SIZE);
    memcpy(three, key, size);
    des3_set_key(&cipher->schedule.des3, three);
    cipher->apply = (nettle_cipher_func *)(decipher ? des3_decrypt : des3_encrypt);
}

static void set_key(struct cipher *cipher, uint32_t block_size, const uint8_t *key, uint32_t size, bool decipher)
{
    cipher->block_size = block_size;
    if (block_size == DEA) {
        set_dea_key(cipher, key, size, decipher);
        return;
    }
    const struct nettle_cipher *aes = size == 16 ? &nettle_aes128 : size == 24 ? &nettle_aes192 : &nettle_aes256;
    (decipher ? aes->set_decrypt_key : aes->set_encrypt_key)(&cipher->schedule, key);
    cipher->apply = decipher ? aes->decrypt : aes->encrypt;
}

/* Also the size of its verification pattern. */
static uint32_t wrapping_key_size(const struct function *function)
{
    return function->block_size == DEA ? DES3_KEY_SIZE : AES256_KEY_SIZE;
}

static const struct wrapping_key *wrapping_key(const struct cpu *cpu, const struct function *function)
{
    return &cpu->complex->wrapping_keys[function->block_size == AES];
}

/* Each block is chained to the one before. A last block that would be short overlaps that one instead. */
static void wrap_or_unwrap(const struct cpu *cpu, const struct function *function, uint8_t *key, bool unwrap)
{
    struct cipher cipher;
    uint32_t size = function->block_size, count = (function->key_size + size - 1) / size;
    set_key(&cipher, size, wrapping_key(cpu, function)->key, wrapping_key_size(function), unwrap);
    for (uint32_t step = 0; step < count; step++) {
        uint32_t at = (unwrap ? count - 1 - step : step) * size, fresh = min_size(size, function->key_size - at);
        uint8_t *block = key + at + fresh - size;
        if (unwrap)
            cipher_apply(&cipher, block, block, size);
        if (at)
            memxor(key + at, key + at - size, fresh);
        if (!unwrap)
            cipher_apply(&cipher, block, block, size);
    }
}

uint32_t key_field_size(const struct function *function)
{
    return function->key_size + (function->kinds & WRAPPED_KEY ? wrapping_key_size(function) : 0);
}

bool cipher_from_parameters(struct cpu *cpu, struct cipher *cipher, const struct function *function, uint32_t offset,
                            bool decipher)
{
    uint8_t key[GREATEST_KEY_FIELD];
    fetch_parameter(cpu, offset, key, key_field_size(function));
    if (function->kinds & WRAPPED_KEY) {
        if (memcmp(key + function->key_size, wrapping_key(cpu, function)->pattern, wrapping_key_size(function)) != 0)
            return false;
        wrap_or_unwrap(cpu, function, key, true);
    }
    set_key(cipher, function->block_size, key, function->key_size, decipher);
    return true;
}

INSTRUCTION(PCKMO)
{
    require_no_modifier(cpu);
    const struct function *function = choose_function(cpu, CLEAR_KEY);
    if (!function)
        return;
    uint8_t key[GREATEST_KEY_FIELD];
    fetch_parameter(cpu, 0, key, function->key_size);
    wrap_or_unwrap(cpu, function, key, false);
    memcpy(key + function->key_size, wrapping_key(cpu, function)->pattern, wrapping_key_size(function));
    store_parameter(cpu, 0, key, function->key_size + wrapping_key_size(function));
}
