"""ASN and LX reuse, which the random cases leave off, against Hercules."""
import os
import unittest
from pathlib import Path

from cpu.stored import stored_by
from support.node import HERCULES, NodeTest, assemble

CONFIG = "ARCHMODE z/Arch\nMAINSIZE 2\nNUMCPU 1\nASN_AND_LX_REUSE ENABLE\n000E 1403 print.txt\n"


class ReuseTest(NodeTest):
    maxDiff = None

    def test_calls_transfers_and_their_exceptions(self):
        ins = assemble(Path(os.environ["SOURCE_DIR"]) / "tests/guests/reuse.S", self.folder / "reuse.bin",
                       "--defsym=ARCH=900")
        expected = stored_by(self.folder, CONFIG, ins, HERCULES)
        self.assertLessEqual({"0000", "0013", "0026", "0027", "002e", "002f"}, {record[4:8] for record in expected})
        self.assertEqual(stored_by(self.folder, CONFIG, ins), expected)


if __name__ == "__main__":
    unittest.main()
