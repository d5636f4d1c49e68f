"""Every row of the instruction table ran in some test. `make check` runs this after the other scripts."""
import os
import unittest
from pathlib import Path

from cpu.cases.table import all_rows


class CoverageTest(unittest.TestCase):
    def test_every_row_ran(self):
        """Running only to be refused in the problem state does not count: see test_random.py."""
        ran = set(Path(os.environ["HERCPLEX_COVERAGE"]).read_text().split())
        self.assertEqual([row.mnemonic for row in all_rows() if row.mnemonic not in ran], [])


if __name__ == "__main__":
    unittest.main()
