"""Cases written by hand or checked against a model, in z/Architecture."""
import decimal
import os
import random

from cpu.cases import exact, values
from cpu.cases.machine import ADDRESSING, Z, Case, run
from cpu.cases.table import rows_of
from support.node import NodeTest

SCALE = int(os.environ.get("RANDOM_SCALE", 1))
SEED = os.environ.get("RANDOM_SEED", "0")


def step(mnemonic, arch=Z, **fields):
    return mnemonic, rows_of(arch)[mnemonic].encode(**fields)


def case_of(*steps, **state):
    case = Case(Z, steps=list(steps), **state)
    case.mask |= ADDRESSING[64]
    return case


def set_float(case, r, size, bits):
    if size == 16:
        case.fpr[r], case.fpr[r + 2] = divmod(bits, 1 << 64)
    else:
        case.fpr[r] = bits << 64 - 8 * size


def get_float(outcome, r, size):
    return outcome.fpr[r] << 64 | outcome.fpr[r + 2] if size == 16 else outcome.fpr[r] >> 64 - 8 * size


class CaseTest(NodeTest):
    def need(self, mnemonic):
        if mnemonic not in rows_of(Z):
            self.skipTest(f"this build has no {mnemonic}")

    def outcomes(self, cases):
        return run(self.folder, cases)


class ModelTest(CaseTest):
    """Gathers random cases with what a model expects of each, then runs them together."""

    def setUp(self):
        super().setUp()
        self.rng, self.expectations = random.Random(SEED), []

    def expect(self, case, observe, wanted):
        self.expectations.append((case, observe, wanted))

    def check(self, least, surroundings=None):
        self.assertGreaterEqual(len(self.expectations), least)
        outcomes = run(self.folder, [case for case, *_ in self.expectations], surroundings)
        for (case, observe, wanted), outcome in zip(self.expectations, outcomes):
            if observe(outcome) != wanted:
                self.assertEqual(observe(outcome), wanted, f"{case.steps} with FPC {case.fpc:08X}, FPRs "
                                 f"{[hex(bits) for bits in case.fpr]} and GRs {[hex(bits) for bits in case.gr]}")

    def expect_float(self, case, size, bits, flags=0, dxc=0):
        """The result is in register 0."""
        self.expect(case, lambda outcome: (hex(get_float(outcome, 0, size)), hex(outcome.fpc), outcome.code),
                    (hex(bits), hex(case.fpc | flags << 16 | dxc << 8), 7 * bool(dxc)))

    def binary_operand(self, size):
        """The bits and the value of a finite number other than zero."""
        while not (value := exact.Binary(size).value(bits := values.binary(self.rng, size))):
            pass
        return bits, value

    def decimal_operand(self, size):
        while not (parts := exact.decimal_parts(bits := values.decimal(self.rng, size), size)) or not parts[1]:
            pass
        return bits, decimal.Decimal((parts[0], tuple(map(int, str(parts[1]))), parts[2]))

    def hexadecimal_operand(self, size):
        """This one may be zero."""
        bits = values.hexadecimal(self.rng, size)
        return bits, exact.hexadecimal_value(bits, size)
