"""Binary and decimal floating point against independent models: exact fractions, and Python's decimal module.

Infinities, NaNs and zero results are left to test_random.py and its peer.
"""
import decimal
import itertools
import operator
import unittest
from fractions import Fraction

from cpu.cases import exact, values
from cpu.cases.directed import SCALE, ModelTest, case_of, get_float, set_float, step
from cpu.cases.exact import INEXACT, INVALID, MODIFIERS, OVERFLOW, UNDERFLOW, Binary
from cpu.cases.exact import decimal_bits, decimal_context, decimal_flags

LETTERS = {4: "E", 8: "D", 16: "X"}
BINARY_MODES = (exact.NEAREST_EVEN, exact.NEAREST_EVEN, exact.TOWARD_ZERO, exact.UP, exact.DOWN, exact.FOR_SHORTER)
QUANTUM = 0x04


class IeeeTest(ModelTest):
    def setUp(self):
        super().setUp()
        self.need("ADTR")  # the floating-point extension comes with it

    def test_binary_arithmetic_in_every_mode_with_flags_and_traps(self):
        operations = {
            "A": lambda a, b, _: a + b,
            "S": lambda a, b, _: a - b,
            "M": lambda a, b, _: a * b,
            "D": lambda a, b, _: a / b,
            "SQ": lambda _, b, __: b > 0 and exact.square_root(b),
            "MA": lambda a, b, c: b * c + a,
            "MS": lambda a, b, c: b * c - a,
        }
        for _ in range(3000 * SCALE):
            name = self.rng.choice(list(operations))
            size = self.rng.choice((4, 8) if name in ("MA", "MS") else (4, 8, 16))
            operands = [self.binary_operand(size) for _ in range(3)]
            result = operations[name](*(value for _, value in operands))
            if not result:
                continue
            mode, masks = self.rng.choice(BINARY_MODES), self.rng.getrandbits(5) << 3 if self.rng.random() < 0.4 else 0
            mnemonic = f"{name}{LETTERS[size]}BR".replace("MEBR", "MEEBR")
            # With the inexact flag already set, the host's arithmetic may be used.
            case = case_of(step(mnemonic, r1=0, r2=4, r3=8), fpc=masks << 24 | self.rng.choice(
                (0, INEXACT << 16)) | mode)
            for r, (bits, _) in zip((0, 4, 8), operands):
                set_float(case, r, size, bits)
            self.expect_float(case, size, *Binary(size).deliver(result, mode, masks))
        self.check(2000)

    def test_the_first_signaling_nan_prevails_and_else_the_first_quiet_one(self):
        for size, name, *kinds in itertools.product((4, 8, 16), ("A", "S", "M", "D", "MA"), *["1QS"] * 3):
            form, order = Binary(size), (8, 4, 0) if name == "MA" else (0, 4)
            case, quiet = case_of(
                step(f"{name}{LETTERS[size]}BR".replace("MEBR", "MEEBR").replace("MAX", "MX"), r1=0, r2=4,
                     r3=8)), 1 << form.width - 1
            kinds = dict(zip(order, kinds))
            if name == "MA" and size == 16 or set(kinds.values()) == {"1"}:
                continue
            operands = {
                r: {
                    "1": form.bias << form.width,
                    "Q": form.infinity | quiet | r + 1,
                    "S": form.infinity | r + 1
                }[kind]
                for r, kind in kinds.items()
            }
            for r, bits in operands.items():
                set_float(case, r, size, bits)
            winner = max(order, key=lambda r: "1QS".index(kinds[r]))
            self.expect_float(case, size, operands[winner] | quiet, INVALID * (kinds[winner] == "S"))
        self.check(300)

    def test_binary_shortening_and_conversion_from_integers_by_modifier(self):
        for _ in range(1000 * SCALE):
            modifier, quiet = self.rng.choice(list(MODIFIERS)), self.rng.random() < 0.3
            mnemonic, size, source = self.rng.choice(
                (("LEDBR", 4, 8), ("LEXBR", 4, 16), ("LDXBR", 8, 16), ("CELGBR", 4, 0), ("CDLGBR", 8, 0)))
            case = case_of(step(mnemonic, r1=0, r2=4, r3=modifier, m4=4 * quiet))
            if source:
                bits, value = self.binary_operand(source)
                set_float(case, 4, source, bits)
            else:
                case.gr[4] = values.integer(self.rng) or 1
                value = Fraction(case.gr[4])
            bits, flags, _ = Binary(size).deliver(value, MODIFIERS[modifier], 0)
            self.expect_float(case, size, bits, flags & ~(INEXACT * quiet))
        self.check(900)

    def test_decimal_arithmetic_in_every_mode(self):
        operations = {
            "A": ("add", min),
            "S": ("subtract", min),
            "M": ("multiply", operator.add),
            "D": ("divide", operator.sub)
        }
        for _ in range(3000 * SCALE):
            name, size = self.rng.choice(list(operations)), self.rng.choice((8, 16))
            (first, a), (second, b) = self.decimal_operand(size), self.decimal_operand(size)
            modifier, current = self.rng.randrange(16), self.rng.randrange(8)
            context = decimal_context(size, modifier - 8 if modifier >= 8 else MODIFIERS.get(modifier, current))
            method, preferred = operations[name]
            result, flags = getattr(context, method)(a, b), decimal_flags(context)
            if 1 <= modifier <= 7 and (flags
                                       or result.as_tuple().exponent != preferred(a.as_tuple().exponent,
                                                                                  b.as_tuple().exponent)):
                flags |= QUANTUM
            case = case_of(step(f"{name}{LETTERS[size]}TR", r1=0, r2=4, r3=8, m4=modifier), fpc=current << 4)
            set_float(case, 4, size, first)
            set_float(case, 8, size, second)
            self.expect_float(case, size, decimal_bits(result, size), flags)
        self.check(2000)

    def test_decimal_traps_deliver_scaled_results(self):
        for _ in range(1500 * SCALE):
            mnemonic, size, target, scale = self.rng.choice(
                (("MDTR", 8, 8, 576), ("MXTR", 16, 16, 9216), ("LEDTR", 8, 4, 192), ("LDXTR", 16, 8, 3072)))
            (first, a), (second,
                         b), mode = self.decimal_operand(size), self.decimal_operand(size), self.rng.randrange(8)
            case = case_of(step(mnemonic, r1=0, r2=4, r3=8 * (target == size)),
                           fpc=(OVERFLOW | UNDERFLOW | INEXACT) << 24 | mode << 4)
            set_float(case, 4, size, first)
            set_float(case, 8, size, second)
            bounded, unbounded = decimal_context(target, mode), decimal_context(target, mode)
            unbounded.Emin, unbounded.Emax = -99999, 99999
            value = decimal.Context(99, Emin=-99999, Emax=99999).multiply(a, b) if target == size else a
            result = unbounded.plus(value)
            condition = UNDERFLOW if value.adjusted() < bounded.Emin else OVERFLOW * (result.adjusted() > bounded.Emax)
            dxc = condition | exact.inexactness(Fraction(value), Fraction(result))
            if condition:
                self.expect_float(
                    case, size, decimal_bits(unbounded.scaleb(result, scale if condition == UNDERFLOW else -scale),
                                             size), 0, dxc)
            else:
                self.expect_float(case, target, decimal_bits(bounded.plus(value), target), 0, dxc)
        self.check(1500)

    def test_decimal_rounding_to_a_quantum_a_precision_or_an_integer(self):
        for _ in range(1500 * SCALE):
            name, size, mode = self.rng.choice(("QA", "RR", "FI")), self.rng.choice((8, 16)), self.rng.randrange(8)
            (first, value), (second, model) = self.decimal_operand(size), self.decimal_operand(size)
            fields = {"r2": 8, "r3": 8 + mode} if name == "FI" else {"r2": 4, "r3": 8, "m4": 8 + mode}
            case, context = case_of(step(f"{name}{LETTERS[size]}TR", r1=0, **fields)), decimal_context(size, mode)
            set_float(case, 8, size, first)
            set_float(case, 4, size, second)
            if name == "RR":
                context.prec, context.clamp, context.Emin, context.Emax = self.rng.randint(1, 40), 0, -99999, 99999
                case.gr[4] = context.prec
            result = context.quantize(
                value,
                model) if name == "QA" else context.plus(value) if name == "RR" else context.to_integral_exact(value)
            if result.is_nan() or result.as_tuple().exponent > decimal_context(size, mode).Etop():
                self.expect_float(case, size, 0x7C << 8 * size - 8, INVALID)
            else:
                self.expect_float(case, size, decimal_bits(result, size), INEXACT * (result != value))
        self.check(1500)

    def test_conversion_to_integers(self):
        for _ in range(2000 * SCALE):
            radix = self.rng.choice("BT")
            size, modifier = self.rng.choice((4, 8, 16) if radix == "B" else (8, 16)), self.rng.choice(list(MODIFIERS))
            name, width, least = self.rng.choice(
                (("F", 32, -1 << 31), ("G", 64, -1 << 63), ("LF", 32, 0), ("LG", 64, 0)))
            bits, value = (self.binary_operand if radix == "B" else self.decimal_operand)(size)
            case = case_of(step(f"C{name}{LETTERS[size]}{radix}R", r1=1, r2=4, r3=modifier))
            set_float(case, 4, size, bits)
            whole = exact.round_to_integer(Fraction(value), MODIFIERS[modifier], 2 if radix == "B" else 10)
            result = min(max(whole, least), least + (1 << width) - 1)
            flags = INVALID | INEXACT if result != whole else INEXACT * (whole != value)
            self.expect(case, lambda outcome: (outcome.gr[1], outcome.cc, outcome.fpc),
                        (result % (1 << width), 3 if result != whole else 2 - (value < 0), flags << 16))
        self.check(2000)

    def test_binary_rounding_to_an_integer(self):
        for _ in range(600 * SCALE):
            size, modifier = self.rng.choice((4, 8, 16)), self.rng.choice(list(MODIFIERS))
            bits, value = self.binary_operand(size)
            case = case_of(step(f"FI{LETTERS[size]}BR", r1=0, r2=4, r3=modifier), fpc=INEXACT << 24)
            set_float(case, 4, size, bits)
            whole = Fraction(exact.round_to_integer(value, MODIFIERS[modifier]))
            self.expect_float(case, size, Binary(size).bits(whole, value < 0), 0, exact.inexactness(value, whole))
        self.check(600)

    def conversion(self, target, source, mode):
        """A PFPO between two (radix, size) pairs, and its source's value."""
        def code(radix, size):
            return {16: 0, 2: 5, 10: 8}[radix] + size.bit_length() - 3

        case = case_of(step("PFPO"))
        case.gr[0] = 1 << 24 | code(*target) << 16 | code(*source) << 8 | 8 + mode
        bits, value = {
            2: self.binary_operand,
            10: self.decimal_operand,
            16: self.hexadecimal_operand
        }[source[0]](source[1])
        set_float(case, 4, source[1], bits)
        return case, Fraction(value)

    def test_conversion_of_radix_is_correctly_rounded(self):
        for _ in range(1200 * SCALE):
            (radix, other), size, mode = self.rng.sample((2, 10, 16), 2), self.rng.choice(
                (4, 8, 16)), self.rng.randrange(8)
            case, value = self.conversion((radix, size), (other, self.rng.choice((4, 8, 16))), mode)
            if value and radix == 2:
                self.expect_float(case, size, *Binary(size).deliver(value, mode, 0))
            elif value and radix == 10:
                context = decimal_context(size, mode)
                result = context.divide(value.numerator, value.denominator)
                if not decimal_flags(context):
                    result = context.normalize(result)
                self.expect_float(case, size, decimal_bits(result, size), decimal_flags(context))
            elif value and -65 <= exact.leading_exponent(value, 16) < 62:
                bits = exact.hexadecimal_bits(value, size, mode)
                self.expect_float(case, size, bits, INEXACT * (exact.hexadecimal_value(bits, size) != value))
        self.check(800)

    def test_conversion_of_radix_scales_a_trapped_overflow(self):
        cases = [case_of(step("PFPO"), fpc=OVERFLOW << 24) for _ in range(2)]
        for case, no_interruption in zip(cases, (0, 0x40)):
            case.gr[0] = 0x01080608 | no_interruption  # long binary to short decimal
            set_float(case, 4, 8, Binary(8).bits(Fraction(2) ** 1000, False))
        for outcome, code in zip(self.outcomes(cases), (7, 0)):
            self.assertEqual(exact.decimal_parts(get_float(outcome, 0, 4), 4), (0, 1071509, -6))  # 1.0715086E301
            self.assertEqual((outcome.gr[1], outcome.cc, outcome.code, outcome.fpc >> 8 & 0xFF), (301, 2, code, 0x2C))


if __name__ == "__main__":
    unittest.main()
