/* PERFORM FLOATING-POINT OPERATION: conversion from the number in register 4 to another radix, in register 0. */
#include "node/cpu/arithmetic/radix.h"
#include "node/cpu/instructions/float/dfp.h"

/* In general register 0. Two bits have a meaning for each radix of the result. */
enum {
    ROUNDING_METHOD = 0x0F,
    HEX_UNDERFLOW_COUNTS = 0x10,
    HEX_OVERFLOW_COUNTS = 0x20,
    PREFER_UNIT_QUANTUM = 0x10,
    WANT_QUANTUM = 0x20,
    RADIX_CONTROLS = 0x30,
    NO_INTERRUPTION = 0x40,
    NO_INEXACT = 0x80,
};

enum { CONVERT_RADIX = 1, CC_FLAGGED = 1, CC_TRAPPED = 2, CC_INVALID_FUNCTION = 3 };
enum radix { HEXADECIMAL, BINARY, DECIMAL, NO_RADIX };

struct kind {
    enum radix radix;
    enum float_size size;
};

struct conversion {
    struct kind from, to;
    uint32_t controls;
    struct ieee ieee;
    int scale; /* a result whose overflow or underflow traps is divided by this power of its radix */
};

static struct kind kind_of(uint8_t code)
{
    static const uint8_t first_codes[] = {[HEXADECIMAL] = 0, [BINARY] = 5, [DECIMAL] = 8};
    for (enum radix radix = HEXADECIMAL; radix < NO_RADIX; radix++)
        if (code >= first_codes[radix] && code < first_codes[radix] + 3)
            return (struct kind){radix, SHORT << (code - first_codes[radix])};
    return (struct kind){NO_RADIX, SHORT};
}

static bool is_valid(const struct cpu *cpu, const struct conversion *conversion)
{
    uint32_t controls = conversion->controls, method = controls & ROUNDING_METHOD;
    enum radix from = conversion->from.radix, to = conversion->to.radix;
    uint32_t reserved = to == BINARY ? RADIX_CONTROLS : to == DECIMAL && !extension_field(cpu, 1) ? WANT_QUANTUM : 0;
    return (controls >> 24 & 0x7F) == CONVERT_RADIX && from != NO_RADIX && to != NO_RADIX && from != to &&
           (method <= 1 || method >= 8) && !(controls & reserved);
}

static bool scaled(const struct ieee *ieee)
{
    return ieee->raised & ieee->traps & (IEEE_OVERFLOW | IEEE_UNDERFLOW);
}

/* A NaN's payload is a number whose units digit, in binary, is its leftmost bit. */
enum { PAYLOAD_BITS = 111 };

static uint128 reverse_payload(uint128 payload)
{
    uint128 reversed = 0;
    for (int bit = 0; bit < PAYLOAD_BITS; bit++, payload >>= 1)
        reversed = reversed << 1 | (payload & 1);
    return reversed;
}

static struct binary source_as_binary(const struct cpu *cpu, const struct conversion *conversion)
{
    struct kind from = conversion->from;
    uint128 bits = fpr_bits(cpu, 4, from.size);
    if (from.radix == HEXADECIMAL)
        return binary_from_hex(hex_from_bits(bits, from.size));
    if (from.radix == BINARY)
        return binary_unpack(bits, binary_format_of(from.size));
    struct decimal value = decimal_unpack(bits, decimal_format_of(from.size));
    if (value.kind == FLOAT_FINITE)
        return binary_from_decimal(value);
    bool fits = decimal_is_nan(value) && !(value.coefficient >> (binary_format_of(conversion->to.size).precision - 2));
    uint128 payload = fits ? reverse_payload(value.coefficient) << (BINARY_POINT - 1 - PAYLOAD_BITS) : 0;
    return (struct binary){payload, 0, value.kind, value.negative};
}

static uint128 to_binary(struct conversion *conversion, struct binary value)
{
    struct binary_format format = binary_format_of(conversion->to.size);
    struct ieee *ieee = &conversion->ieee, trial = *ieee;
    struct binary rounded = binary_round(&trial, value, format.precision);
    trial.raised |= binary_range_condition(value, rounded, format);
    if (!scaled(&trial))
        return binary_pack(ieee, value, format);
    conversion->scale = rounded.exponent;
    rounded.exponent = 0;
    *ieee = trial;
    return binary_pack(&trial, rounded, format);
}

/* There is no infinity and no NaN, and nothing between zero and the least normalized number. */
static struct hex to_hex_value(struct conversion *conversion, struct binary source)
{
    struct ieee *ieee = &conversion->ieee;
    if (source.kind == FLOAT_ZERO)
        return (struct hex){.negative = source.negative};
    if (source.kind != FLOAT_FINITE) {
        ieee->raised |= IEEE_INVALID;
        return hex_greatest(source.negative);
    }
    int precision = 4 * (int)hex_precision(conversion->to.size) - 3 + (source.exponent & 3);
    struct hex value = hex_from_binary(binary_round(ieee, source, precision));
    bool tiny = hex_from_binary(source).characteristic < 0;
    if (!tiny && value.characteristic <= HEX_GREATEST_CHARACTERISTIC)
        return value;
    bool recognized = conversion->controls & (tiny ? HEX_UNDERFLOW_COUNTS : HEX_OVERFLOW_COUNTS);
    if (!recognized && !tiny) {
        ieee->raised = IEEE_INVALID;
        return hex_greatest(source.negative);
    }
    if (recognized)
        ieee->raised |= tiny ? IEEE_UNDERFLOW : IEEE_OVERFLOW;
    if (scaled(ieee)) {
        conversion->scale = value.characteristic - (HEX_BIAS + 1);
        value.characteristic = HEX_BIAS + 1;
        return value;
    }
    ieee->raised |= IEEE_INEXACT;
    if (!tiny) {
        ieee->incremented = false;
        return hex_greatest(source.negative);
    }
    source.exponent += 4 * (HEX_BIAS + 1);
    return (struct hex){binary_whole_magnitude(ieee, source) << (HEX_FRACTION_BITS - 4), 0, source.negative};
}

static struct decimal to_decimal_value(struct conversion *conversion, struct binary source)
{
    struct decimal_format format = decimal_format_of(conversion->to.size);
    struct ieee *ieee = &conversion->ieee;
    if (source.kind != FLOAT_FINITE) {
        uint128 payload = reverse_payload(source.significand >> (BINARY_POINT - 1 - PAYLOAD_BITS));
        return (struct decimal){.coefficient = payload < power_of_ten(format.precision - 1) ? payload : 0,
                                .kind = source.kind,
                                .negative = source.negative};
    }
    struct decimal value = decimal_from_binary(source);
    bool prefers_unit = conversion->controls & PREFER_UNIT_QUANTUM;
    while (!value.discarded && value.coefficient % 10 == 0 && !(prefers_unit && value.exponent >= 0)) {
        value.coefficient /= 10;
        value.exponent++;
    }
    int preferred = prefers_unit ? 0 : value.exponent;
    value = decimal_fit(ieee, value, format);
    dfp_check_quantum(ieee, conversion->controls & WANT_QUANTUM, value, preferred);
    if (scaled(ieee)) {
        conversion->scale = value.exponent + count_digits(value.coefficient) - 1;
        value.exponent -= conversion->scale;
    }
    return value;
}

static uint128 convert(const struct cpu *cpu, struct conversion *conversion)
{
    struct binary source = binary_quiet(&conversion->ieee, source_as_binary(cpu, conversion));
    if (conversion->to.radix == BINARY)
        return to_binary(conversion, source);
    if (conversion->to.radix == HEXADECIMAL)
        return hex_to_bits(to_hex_value(conversion, source), conversion->to.size);
    return decimal_pack(to_decimal_value(conversion, source), decimal_format_of(conversion->to.size));
}

INSTRUCTION(PFPO)
{
    require_afp(cpu, DXC_DFP_INSTRUCTION);
    uint32_t controls = gr32(cpu, 0), method = controls & ROUNDING_METHOD;
    struct conversion conversion = {
        .from = kind_of(controls >> 8), .to = kind_of(controls >> 16), .controls = controls};
    if (controls >> 31) {
        cpu->cc = is_valid(cpu, &conversion) ? 0 : CC_INVALID_FUNCTION;
        set_gr32(cpu, 1, 0);
        return;
    }
    require(cpu, is_valid(cpu, &conversion), SPECIFICATION);
    struct ieee *ieee = &conversion.ieee;
    *ieee = ieee_begin(cpu, method == 0   ? fpc_decimal_rounding(cpu)
                            : method == 1 ? fpc_binary_rounding(cpu)
                                          : method - 8);
    uint128 bits = convert(cpu, &conversion);
    if (controls & NO_INEXACT && !scaled(ieee))
        ieee->raised &= ~IEEE_INEXACT;

    if (!(controls & NO_INTERRUPTION))
        ieee_suppress_if_trapped(cpu, ieee);
    if (!(ieee->raised & ieee->traps & IEEE_INVALID))
        set_fpr_bits(cpu, 0, conversion.to.size, bits);
    set_gr32(cpu, 1, (uint32_t)conversion.scale);
    uint8_t dxc = ieee_record(cpu, ieee);
    cpu->cc = dxc ? CC_TRAPPED : ieee->raised ? CC_FLAGGED : 0;
    if (dxc && !(controls & NO_INTERRUPTION))
        data_exception(cpu, dxc);
    if (dxc)
        cpu->fpc = (cpu->fpc & ~FPC_DXC) | dxc << FPC_DXC_SHIFT;
}
