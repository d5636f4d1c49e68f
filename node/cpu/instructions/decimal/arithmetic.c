/* Arithmetic on packed decimal numbers, and their conversion to and from binary. */
#include "node/cpu/instructions/decimal/packed.h"
#include "node/cpu/rows/decimal.h"

ALWAYS_INLINE unsigned digit_bits(uint32_t length)
{
    return 8 * length - 4;
}

/* Fetches both operands before it looks at either. */
ALWAYS_INLINE void fetch_both(struct cpu *cpu, struct operand first, struct operand second, struct packed *a,
                              struct packed *b)
{
    uint128 first_field = fetch_operand(cpu, first), second_field = fetch_operand(cpu, second);
    *a = packed_decode(cpu, first_field);
    *b = packed_decode(cpu, second_field);
}

ALWAYS_INLINE uint8_t sign_code(struct packed value)
{
    return value.digits ? 2 - value.negative : 0;
}

/* Stores a result and sets the condition code. A zero is plus, unless digits were lost. */
ALWAYS_INLINE void deliver(struct cpu *cpu, struct operand target, struct packed value, bool lost)
{
    lost |= value.digits >> digit_bits(target.length) != 0;
    value.negative &= lost || value.digits;
    store_operand(cpu, target, packed_encode(value));
    cpu->cc = lost ? 3 : sign_code(value);
    require(cpu, !(lost && cpu->psw.mask & PSW_DECIMAL_OVERFLOW), DECIMAL_OVERFLOW);
}

ALWAYS_INLINE struct packed sum(struct packed a, struct packed b)
{
    if (a.negative == b.negative)
        return (struct packed){bcd_add(a.digits, b.digits), a.negative};
    if (a.digits >= b.digits)
        return (struct packed){bcd_subtract(a.digits, b.digits), a.negative};
    return (struct packed){bcd_subtract(b.digits, a.digits), b.negative};
}

ALWAYS_INLINE struct packed combine(struct cpu *cpu, struct operand first, struct operand second, bool subtract)
{
    struct packed a, b;
    fetch_both(cpu, first, second, &a, &b);
    b.negative ^= subtract;
    return sum(a, b);
}

WITH_OPERANDS(AP, deliver(cpu, first, combine(cpu, first, second, false), false))
WITH_OPERANDS(SP, deliver(cpu, first, combine(cpu, first, second, true), false))
WITH_OPERANDS(CP, cpu->cc = sign_code(combine(cpu, first, second, true)))
WITH_OPERANDS(ZAP, deliver(cpu, first, packed_decode(cpu, fetch_operand(cpu, second)), false))

/* Returns how many bytes longer the first operand is. */
ALWAYS_INLINE uint32_t fetch_factors(struct cpu *cpu, struct operand first, struct operand second, struct packed *a,
                                     struct packed *b)
{
    require(cpu, second.length <= 8 && second.length < first.length, SPECIFICATION);
    fetch_both(cpu, first, second, a, b);
    return first.length - second.length;
}

ALWAYS_INLINE void multiply(struct cpu *cpu, struct operand first, struct operand second)
{
    struct packed a, b;
    uint32_t room = fetch_factors(cpu, first, second, &a, &b);
    if (a.digits >> digit_bits(room))
        data_exception(cpu, DXC_DECIMAL_OPERAND);
    uint64_t multiplier = bcd_to_binary64((uint64_t)b.digits);
    uint128 product = first.length <= 8 ? bcd_from_binary64(bcd_to_binary64((uint64_t)a.digits) * multiplier)
                                        : bcd_from_binary(bcd_to_binary(a.digits) * multiplier);
    store_operand(cpu, first, packed_encode((struct packed){product, a.negative != b.negative}));
}

ALWAYS_INLINE void divide(struct cpu *cpu, struct operand first, struct operand second)
{
    struct packed a, b;
    uint32_t room = fetch_factors(cpu, first, second, &a, &b);
    require(cpu, a.digits >> digit_bits(room) < b.digits, DECIMAL_DIVIDE);
    uint128 dividend = bcd_to_binary(a.digits);
    uint64_t divisor = bcd_to_binary64((uint64_t)b.digits);
    uint128 whole = wide_high(dividend) ? dividend / divisor : (uint64_t)dividend / divisor;
    struct packed quotient = {bcd_from_binary(whole), a.negative != b.negative};
    struct packed remainder = {bcd_from_binary64((uint64_t)(dividend - whole * divisor)), a.negative};
    store_operand(cpu, first, packed_encode(quotient) << 8 * second.length | packed_encode(remainder));
}

ALWAYS_INLINE void shift_and_round(struct cpu *cpu, struct operand target, unsigned shift, unsigned rounding_digit)
{
    struct packed value = packed_decode(cpu, fetch_operand(cpu, target));
    if (rounding_digit > 9)
        data_exception(cpu, DXC_DECIMAL_OPERAND);
    if (shift < 32)
        deliver(cpu, target, (struct packed){value.digits << 4 * shift, value.negative},
                value.digits >> 4 * (31 - shift) != 0);
    else
        deliver(cpu, target,
                (struct packed){bcd_add(value.digits >> 4 * (63 - shift), rounding_digit) >> 4, value.negative}, false);
}

WITH_OPERANDS(MP, multiply(cpu, first, second))
WITH_OPERANDS(DP, divide(cpu, first, second))
WITH_OPERANDS(SRP, shift_and_round(cpu, first, second.address % 64, second.length - 1))

INSTRUCTION(TP)
{
    uint128 field = fetch_operand(cpu, (struct operand){based_address(cpu, insn), insn->l1 + 1U, insn->b2});
    cpu->cc = !sign_is_valid(field & 15) + 2 * !bcd_valid(field >> 4);
}

ALWAYS_INLINE __int128 to_binary(struct cpu *cpu, uint128 field)
{
    struct packed value = packed_decode(cpu, field);
    __int128 magnitude = (__int128)bcd_to_binary(value.digits);
    return value.negative ? -magnitude : magnitude;
}

ALWAYS_INLINE uint128 to_packed(int64_t value)
{
    return packed_encode((struct packed){bcd_from_binary(value < 0 ? -(uint64_t)value : (uint64_t)value), value < 0});
}

INSTRUCTION(CVB)
{
    int64_t value = (int64_t)to_binary(cpu, operand64(cpu, insn));
    set_gr32(cpu, insn->r1, (uint32_t)value);
    require(cpu, value == (int32_t)value, FIXED_DIVIDE);
}

INSTRUCTION(CVBG)
{
    __int128 value = to_binary(cpu, fetch_operand(cpu, (struct operand){indexed_address(cpu, insn), 16, insn->b2}));
    require(cpu, value == (int64_t)value, FIXED_DIVIDE);
    cpu->gr[insn->r1] = (uint64_t)value;
}

INSTRUCTION(CVDG)
{
    struct operand target = {indexed_address(cpu, insn), 16, insn->b2};
    store_operand(cpu, target, to_packed((int64_t)cpu->gr[insn->r1]));
}

DOES(CVD, store_operand(cpu, (struct operand){indexed_address(cpu, insn), 8, insn->b2},
                        to_packed((int32_t)gr32(cpu, insn->r1))))
SAME_AS(CVBY, CVB)
SAME_AS(CVDY, CVD)
