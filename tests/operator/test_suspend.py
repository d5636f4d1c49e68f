"""A guest is suspended, and finishes in another process."""
import gzip
import json
import struct
import unittest

from support.node import NodeTest, assemble

CONFIG = "ARCHMODE S/370\n000C 3505 *\n000E 1403 print.txt\n001F 3215-C / noprompt\n"
VIEWS = ["gpr", "cr", "fpr", "ar", "fpc", "pr", "psw", "abs 7ffff0.10", "f?", "qproc", "facility query raw", "loadparm",
         "cpuserial", "mainsize", "archlvl"]

# Prints a card, says so, prints a console reply, and prints the next card.
COPIER = """
base: .long 0x00080000, 0x200
    .org 0x68; .long 0x000a0000, 0xdead
    .macro run device, ccw
    la %r1,\\device
    la %r2,\\ccw-base
    bal %r14,start-base
    .endm
    .org 0x200
    run 0x0c, card
    run 0x0e, line
    run 0x1f, ask
    run 0x0e, line
    run 0x0c, card
    run 0x0e, line
    lpsw done-base
start: st %r2,0x48
    .insn s,0x9c000000,0(%r1)
    mvc 0x78(8,0),woken-base
    lpsw sleep-base
back: br %r14
    .balign 8
card: .long 0x02000800, 0x20000050
line: .long 0x09000800, 0x20000005
ask: .long 0x09000800, 0x60000005, 0x0a000800, 0x20000005
sleep: .long 0x020a0000, 0
woken: .long 0x00080000, back-base
done: .long 0x000a0000, 0xbeef
"""


class Suspend(NodeTest):
    def suspend(self, node):
        node.command("suspend saved")
        self.assertEqual(node.process.wait(), 0)

    def test_in_the_middle_of_a_job_with_a_read_waiting(self):
        (self.folder / "deck").write_text("FIRST\nFINAL\n")
        node = self.start(CONFIG)
        node.command("devinit c deck ascii eof")
        node.command(f"ipl {assemble(COPIER, self.folder / 'guest.bin')}")
        node.expect("FIRST")
        self.suspend(node)

        node = self.start(CONFIG, name="second")
        node.command("resume saved")
        node.command("/REPLY")
        node.expect("wait state.*BEEF")
        node.quit()
        self.assertEqual((self.folder / "print.txt").read_text().split(), ["FIRST", "REPLY", "FINAL"])

    def test_every_register_key_and_byte_returns_whatever_the_new_configuration(self):
        node = self.start("NUMCPU 3\nMAINSIZE 8\nCPUSERIAL 123456\n")
        for command in ["cpu 1 cf off", "cpu 2", "gpr 3=fedcba9876543210", "cr 0=40000 7=1234",
                        "fpr 9=8000000000000001", "ar 4=5", "fpc 80000001",
                        "pr 4000", "psw pk=3 cc=1 am=64 ia=123456789a", "abs 7ffffe=abcd", "f- 5000",
                        "facility disable 19", "loadparm abc"]:
            node.command(command)

        def view(node):
            node.command("cpu 2")
            return [node.command(command) for command in VIEWS]

        before = view(node)
        self.suspend(node)
        node = self.start("ARCHMODE S/370\n", name="second")
        node.command("resume saved")
        self.assertEqual(view(node), before)

    def test_bad_files_are_refused_and_change_nothing(self):
        node = self.start(CONFIG)
        self.assertIn("no suspended machine", node.command("suspend node.cnf", ok=False))
        node.command("suspend absent/saved", ok=False)
        self.suspend(node)
        good = (self.folder / "saved").read_bytes()
        plain = gzip.decompress(good)
        node = self.start("000C 3525 punch.txt\n", name="second")
        node.command("r 0=1234")
        for content, cause in [(good, "was a 3505 and is now a 3525"), (good[:-3], "damaged"),
                               (good[:-8] + bytes(8), "damaged"),
                               (b"other", "not written by"),
                               (gzip.compress(plain[:19] + b"\2" + plain[20:]), "later release")]:
            (self.folder / "file").write_bytes(content)
            self.assertIn(cause, node.command("resume file", ok=False))
        self.assertEqual(node.storage(0, 2).hex(), "1234")

    def test_version_1_as_it_is_documented(self):
        channels = {"version": 1, "sets": [[], [], [], []], "reports": []}
        state = json.dumps({"architecture": 0, "storage": 1 << 20, "expanded": 0, "devices": [], "channels": channels,
                            "complex": {"online": 1, "running": 1,
                                        "cpu0": {"psw": "0008000000001000", "register1": {"general": 0x1008}}}})
        program = bytes.fromhex("82001000 00000000 000a0000 00000abc")
        (self.folder / "old").write_bytes(gzip.compress(
            b"HERCPLEX SUSPEND" + struct.pack(">II", 1, len(state)) + state.encode()
            + struct.pack(">BxHQ", 0, len(program), 0x1000) + program + struct.pack(">BxHQ", 255, 0, 0)))
        node = self.start("", name="second")
        node.command("resume old")
        node.expect("wait state 000A0000 00000ABC")


if __name__ == "__main__":
    unittest.main()
