"""Instructions that the peer of test_random.py gets wrong or lacks, against models of their own."""
import random
import unittest
from fractions import Fraction

from cpu.cases import exact, values
from cpu.cases.dictionaries import all_dictionaries
from cpu.cases.directed import SCALE, ModelTest, case_of, get_float, set_float, step
from cpu.cases.machine import BOUNDARY, LIBRARY, PER, S370, WINDOW, Z, Case
from cpu.cases.system import system_of

ENCODINGS = {"1": "utf-8", "2": "utf-16-be", "4": "utf-32-be"}
SOURCE, TARGET = WINDOW + 3, BOUNDARY - 77
AGAIN = {"r1": 1, "rel": -2}


def stream_case(mnemonic, source, room, **fields):
    case = case_of(step(mnemonic, r1=2, r2=4, **fields), step("BRC", **AGAIN))
    case.gr[2:6] = TARGET, room, SOURCE, len(source)
    case.put(SOURCE, source)
    return case


def produced(outcome):
    """The condition code, the result, and how much of the source is left."""
    return outcome.cc, outcome.get(TARGET, outcome.gr[2] - TARGET), outcome.gr[5]


class FormatsTest(ModelTest):
    def test_unicode_conversion_agrees_with_pythons_codecs(self):
        for _ in range(1200 * SCALE):
            source, target = self.rng.sample("124", 2)
            content, room = values.characters(self.rng, ENCODINGS[source], self.rng.randrange(60)), self.rng.choice(
                (240, 17))
            try:
                text, cc = content.decode(ENCODINGS[source]), 0
            except UnicodeDecodeError as error:
                text, rest = content[:error.start].decode(ENCODINGS[source]), content[error.start:]
                cc = 0 if error.reason in ("unexpected end of data", "truncated data") else 2
                if cc and (len(rest) < 4 or source != "1" and b"\xDC" <= rest.lstrip(b"\0")[:1] <= b"\xDF"):
                    continue  # the architecture looks at length before form, and lets a lone low surrogate pass
            while len(result := text.encode(ENCODINGS[target])) > room:
                text, cc = text[:-1], 1
            self.expect(stream_case(f"CU{source}{target}", content, room, r3=1), produced,
                        (cc, result, len(content) - len(text.encode(ENCODINGS[source]))))
        self.check(1000)

    def test_expansion_spells_whole_symbols_until_the_target_is_full(self):
        for _ in range(300 * SCALE):
            dictionary, room = self.rng.choice(all_dictionaries()), self.rng.randrange(120)
            entries = self.rng.choices(dictionary.entries, k=8)
            source = int("".join(f"{entry.index:0{dictionary.bits}b}" for entry in entries),
                         2).to_bytes(dictionary.bits, "big")
            case = stream_case("CMPSC", source, room)
            case.gr[:2] = dictionary.bits - 8 << 12 | 0x100, dictionary.address + (8 << dictionary.bits)
            while len(result := b"".join(entry.symbol for entry in entries)) > room:
                entries.pop()
            self.expect(case, produced,
                        (int(len(entries) < 8), result, len(source) - len(entries) * dictionary.bits // 8))
        self.check(300, system_of(Z).surroundings())

    def test_a_dictionary_of_noise_ends_in_a_result_or_a_data_exception(self):
        for _ in range(300 * SCALE):
            case = stream_case("CMPSC", self.rng.randbytes(200), 400)
            case.gr[:2] = self.rng.randint(1, 5) << 12 | self.rng.getrandbits(2) << 8, LIBRARY + self.rng.getrandbits(3)
            self.expect(case, lambda outcome: outcome.code == 7 or outcome.code == 0 and outcome.cc < 2, True)
        looping = stream_case("CMPSC", b"\x80\x00", 400)
        looping.gr[:2] = 0x1100, LIBRARY + 0x30000
        self.expect(looping, lambda outcome: outcome.code, 7)
        self.check(300, {LIBRARY: random.Random(0).randbytes(0x30000) + b"\x21\x00AAAAA\x09" * 512})

    def test_hexadecimal_multiply_and_add_is_exact_before_truncation(self):
        for _ in range(800 * SCALE):
            name, size = self.rng.choice("AS"), self.rng.choice((4, 8))
            case, operands = case_of(step(f"M{name}{'E' if size == 4 else 'D'}R", r1=0, r2=4, r3=8)), []
            for r in 0, 4, 8:
                bits, value = self.hexadecimal_operand(size)
                set_float(case, r, size, bits)
                operands.append(value)
            result = operands[1] * operands[2] + operands[0] * (1 if name == "A" else -1)
            characteristic = exact.leading_exponent(result, 16) + 65 if result else 0
            self.expect(case, lambda outcome, size=size: (get_float(outcome, 0, size), outcome.code),
                        (exact.hexadecimal_bits(result, size) * (characteristic >= 0), 0x0C * (characteristic > 127)))
        self.check(800)

    def test_unnormalized_multiply_and_add_keeps_the_greater_characteristic(self):
        for _ in range(600 * SCALE):
            name, operands = self.rng.choice(
                ("MAYR", "MAYHR", "MAYLR", "MYHR")), [self.hexadecimal_operand(8) for _ in range(3)]
            case = case_of(step(name, r1=0, r2=4, r3=8))
            case.fpr[0], case.fpr[4], case.fpr[8] = (bits for bits, _ in operands)
            added, *factors = (bits >> 56 & 127 for bits, _ in operands)
            result, characteristic = operands[1][1] * operands[2][1], sum(factors) - 64
            if name != "MYHR":
                result, characteristic = result + operands[0][1], max(characteristic, added)
            characteristic += abs(result) >= Fraction(16) ** (characteristic - 64)
            fraction = int(abs(result) * Fraction(16) ** (64 + 28 - characteristic))
            negative = case.fpr[4] >> 63 != case.fpr[8] >> 63 if name == "MYHR" else result < 0 and fraction > 0
            high, low = ((negative << 7 | (characteristic - less) % 128) << 56 | part
                         for less, part in zip((0, 14), divmod(fraction, 1 << 56)))
            self.expect_float(case, *{"MAYR": (16, high << 64 | low), "MAYLR": (8, low)}.get(name, (8, high)))
        self.check(600)

    def test_hexadecimal_numbers_round_to_binary_and_to_integers(self):
        modes = exact.MODIFIERS | {0: exact.TOWARD_ZERO}
        for _ in range(800 * SCALE):
            name, source, size = self.rng.choice((("TBEDR", 8, 4), ("TBDR", 8, 8), ("CFXR", 16, 4), ("CGXR", 16, 8)))
            modifier = self.rng.choice((0, 1, 4, 5, 6, 7))
            case, (bits, value) = case_of(step(name, r1=0, r2=4, r3=modifier)), self.hexadecimal_operand(source)
            set_float(case, 4, source, bits)
            if source == 16:
                limit = 1 << 8 * size - 1
                self.expect(case, lambda outcome: outcome.gr[0],
                            min(max(exact.round_to_integer(value, modes[modifier]), -limit), limit - 1) % (2 * limit))
            elif value:
                self.expect_float(case, size, exact.Binary(size).deliver(value, modes[modifier], 0)[0])
        self.check(600)

    def test_an_extended_decimal_number_yields_its_last_digits(self):
        self.need("CSXTR")
        for _ in range(200 * SCALE):
            (bits, value), signed = self.decimal_operand(16), self.rng.getrandbits(1)
            case = case_of(step("CSXTR" if signed else "CUXTR", r1=2, r2=4))
            set_float(case, 4, 16, bits)
            digits = "".join(map(str, value.as_tuple().digits)) + signed * "CD"[value.is_signed()]
            self.expect(case, lambda outcome: outcome.gr[2] << 64 | outcome.gr[3], int(digits[-32:], 16))
        self.check(200)

    def test_rotate_then_insert(self):
        for _ in range(600 * SCALE):
            name, first, count = self.rng.choice((("RISBGN", 0, 64), ("RISBHG", 0, 32), ("RISBLG", 32, 32)))
            start, end, rotation, zero = self.rng.randrange(count), self.rng.randrange(count), self.rng.randrange(
                64), self.rng.getrandbits(1)
            case = case_of(step(name, r1=1, r2=2, i3=start, i4=zero << 7 | end, i5=rotation))
            case.gr[1:3] = self.rng.getrandbits(64), self.rng.getrandbits(64)
            result, rotated = list(f"{case.gr[1]:064b}"), (f"{case.gr[2]:064b}" * 2)[rotation:]
            for at in range(count):
                if (at - start) % count <= (end - start) % count:
                    result[first + at] = rotated[first + at]
                elif zero:
                    result[first + at] = "0"
            self.expect(case, lambda outcome: (outcome.gr[1], outcome.cc), (int("".join(result), 2), 0))
        self.check(600)

    def test_interlocked_operands_must_be_aligned(self):
        for name, fields in [(name, {"r1": 2, "r3": 4, "b2": 1}) for name in ("LAA", "LAAG", "LAN", "LAOG", "LAX")] + \
                [("LPD", {"r3": 2, "b1": 1, "b2": 5}), ("LPDG", {"r3": 2, "b1": 5, "b2": 1})]:
            for offset in 0, 2:
                case = case_of(step(name, **fields))
                case.gr[1], case.gr[5] = WINDOW + offset, WINDOW
                self.expect(case, lambda outcome: outcome.code, 6 * bool(offset))
        self.check(14)

    def test_s370_reports_the_alteration_of_chosen_registers(self):
        for name, fields, altered in (("LR", {
                "r1": 3,
                "r2": 3
        }, {3}), ("CR", {
                "r1": 3,
                "r2": 4
        }, set()), ("MR", {
                "r1": 4,
                "r2": 7
        }, {4, 5}), ("LM", {
                "r1": 15,
                "r3": 1,
                "b2": 9
        }, {15, 0, 1})):
            for r in range(16):
                case = Case(S370, steps=[step(name, S370, **fields)])
                case.mask |= PER
                case.gr[9], case.cr[9] = WINDOW, 0x10000000 | 0x8000 >> r
                self.expect(case, lambda outcome: outcome.facts().get("per code"), 0x10 if r in altered else None)
        self.check(64)


if __name__ == "__main__":
    unittest.main()
