"""PERFORM LOCKED OPERATION between CPUs."""
import unittest
from pathlib import Path

from support.node import NodeTest, assemble

ROUNDS = 500000


class LockedTest(NodeTest):
    def test_two_cpus_lose_no_update_and_see_none_half_done(self):
        source = Path(__file__).resolve().parent.parent / "guests/locked.S"
        listing = assemble(source, self.folder / "locked.bin", f"--defsym=ROUNDS={ROUNDS}")
        node = self.start("ARCHMODE ESA/390\nNUMCPU 2\n")
        node.command(f"ipl {listing.name}")
        self.assertEqual(node.expect(r"(?i)disabled wait state.*0(D0E|BAD)\b")[1], "D0E")
        counters = node.storage(0xE00, 0x104)
        self.assertEqual((counters[:4], counters[-4:]), ((2 * ROUNDS).to_bytes(4, "big"),) * 2)


if __name__ == "__main__":
    unittest.main()
