"""Random instruction sequences from the table, on us and on Hercules: see docs/testing-instructions.md."""
import collections
import os
import re
import unittest

from cpu.cases.compare import UNCOUNTED, differences, explain, first_differences, run_both, unrecorded_change
from cpu.cases.directed import SCALE, SEED
from cpu.cases.generate import comparable_rows, generate, refused
from cpu.cases.machine import ESA390, S370, Z
from support.node import NodeTest

ROWS = re.compile(os.environ.get("RANDOM_ROWS", ".*"))
SHOWN = 8
# These have many paths, and few neighbours that share them.
VARIED_FAMILIES = ("control", "linkage", "characters", "decimal", "text", "compound", "crypto", "assists")


class RandomTest(NodeTest):
    def compare(self, arch, count):
        rows = [row for row in comparable_rows(arch) if ROWS.fullmatch(row.mnemonic) or ROWS.fullmatch(row.family)]
        if not rows:
            self.skipTest("RANDOM_ROWS names no row of this architecture")
        cases = [generate(arch, row, SEED, number) for row in rows if not refused(row)
                 for number in range(SCALE * count * (3 if row.family in VARIED_FAMILIES else 1))]
        refusals = [generate(arch, row, SEED, 0) for row in rows if refused(row)]
        pairs = run_both(self.folder, cases) + run_both(self.folder, refusals, UNCOUNTED)
        disputes = list(first_differences(self.folder, pairs))
        faults = [pair for pair in disputes if differences(*pair)]
        tally = collections.Counter(ours.case.steps[-1][0] for ours, _ in faults)
        self.assertFalse(tally, "\n" + "\n".join(explain(*pair) for pair in faults[:SHOWN]))
        self.assertEqual([ours.case.steps for ours, _ in pairs if unrecorded_change(ours)], [])
        completed = sum(ours.code == 0 for ours, _ in pairs)
        print(f"{arch}: {len(cases)} cases, {completed} without an exception, {len(disputes)} differences excused")
        if ROWS.pattern == ".*":  # neither exceptions nor excuses may swallow the test
            self.assertGreater(completed, len(cases) // 2)
            self.assertLess(len(disputes), len(cases) // 12)

    def test_s370(self):
        self.compare(S370, 16)

    def test_esa390(self):
        self.compare(ESA390, 6)

    def test_z_architecture(self):
        self.compare(Z, 8)


if __name__ == "__main__":
    unittest.main()
