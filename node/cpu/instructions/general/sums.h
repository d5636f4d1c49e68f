/* Additions and subtractions that set the condition code. */
#pragma once

#include "node/cpu/instruction.h"

/* Defines add32, subtract32, add_logical32 and subtract_logical32, or their 64-bit forms. */
#define DEFINE_SUMS(bits)                                                                                           \
    ALWAYS_INLINE uint##bits##_t add##bits(struct cpu *cpu, uint##bits##_t a, uint##bits##_t b)                     \
    {                                                                                                               \
        int##bits##_t sum;                                                                                          \
        const bool overflow = __builtin_add_overflow((int##bits##_t)a, (int##bits##_t)b, &sum);                     \
        cpu->cc = UNLIKELY(overflow) ? 3 : order_signed(sum, 0);                                                    \
        return sum;                                                                                                 \
    }                                                                                                               \
    ALWAYS_INLINE uint##bits##_t subtract##bits(struct cpu *cpu, uint##bits##_t a, uint##bits##_t b)                \
    {                                                                                                               \
        int##bits##_t difference;                                                                                   \
        const bool overflow = __builtin_sub_overflow((int##bits##_t)a, (int##bits##_t)b, &difference);              \
        cpu->cc = UNLIKELY(overflow) ? 3 : order_signed(difference, 0);                                             \
        return difference;                                                                                          \
    }                                                                                                               \
    ALWAYS_INLINE uint##bits##_t add_logical##bits(struct cpu *cpu, uint##bits##_t a, uint##bits##_t b, bool carry) \
    {                                                                                                               \
        const uint##bits##_t sum = a + b + carry;                                                                   \
        cpu->cc = (uint8_t)((sum != 0) | (carry ? sum <= a : sum < a) << 1);                                        \
        return sum;                                                                                                 \
    }                                                                                                               \
    ALWAYS_INLINE uint##bits##_t subtract_logical##bits(struct cpu *cpu, uint##bits##_t a, uint##bits##_t b,        \
                                                        bool no_borrow)                                             \
    {                                                                                                               \
        return add_logical##bits(cpu, a, ~b, no_borrow);                                                            \
    }

DEFINE_SUMS(32)
DEFINE_SUMS(64)

/* Call once the result of a signed operation is in place. */
ALWAYS_INLINE void check_overflow(struct cpu *cpu)
{
    if (UNLIKELY(cpu->psw.mask & PSW_FIXED_OVERFLOW) && cpu->cc == 3)
        program_exception(cpu, FIXED_OVERFLOW);
}

/* As DOES, for a signed operation that can overflow. */
#define DOES_SIGNED(mnemonic, expression) \
    INSTRUCTION(mnemonic)                 \
    {                                     \
        expression;                       \
        check_overflow(cpu);              \
    }
