"""Tapes, printers and cards against Hercules 3.13, and what needs a whole node: the channel, SYSG and the commands."""
import os
import random
import struct
import subprocess
import unittest
from pathlib import Path

from support.ccws import CHAIN_DATA, Ccw, run_programs
from support.node import HERCULES, NodeTest, assemble, await_port, free_port, wait_for

SENSE = Ccw(0x04, 32)


def aws(*blocks):
    tape, previous = b"", 0
    for block in blocks:
        chunks = [block[at:at + 65535] for at in range(0, len(block), 65535)] or [b""]
        for index, chunk in enumerate(chunks):
            flags = 0x80 * (index == 0) | 0x20 * (index == len(chunks) - 1) if block else 0x40
            tape += struct.pack("<HHH", len(chunk), previous, flags) + chunk
            previous = len(chunk)
    return tape


def tape_walk(generator, cartridge):
    """Writes a few files, then wanders over them and past both ends."""
    writes = [Ccw(0x1F) if generator.random() < 0.2 else Ccw(0x01, generator.randbytes(generator.randint(1, 90)) * 3)
              for _ in range(25)]
    moves = [Ccw(0x02, 200), Ccw(0x0C, 300), Ccw(0x27), Ccw(0x37), Ccw(0x2F), Ccw(0x3F)] * 3 + [Ccw(0x07)]
    moves += [Ccw(0x4F, struct.pack(">I", 0x01000007)), Ccw(0x22, 8), Ccw(0xE4, 7)] * cartridge
    walk = [step for _ in range(120) for step in (generator.choice(moves), Ccw(0x04, 1))]
    return [*writes, Ccw(0x1F), *walk, Ccw(0x07), SENSE, Ccw(0x27), SENSE, Ccw(0x0F), SENSE, Ccw(0x02), SENSE]


class AgainstHercules(NodeTest):
    def test_the_same_commands_give_the_same_status_data_and_files(self):
        generator = random.Random(int(os.environ.get("SEED", 1)))
        tapes = {0x180: ("3420", "a.aws"), 0x181: ("3480", "b.aws"), 0x182: ("3490", "c.fkt")}
        programs = [(drive, [ccw]) for drive, (kind, _) in tapes.items() for ccw in tape_walk(generator, kind > "3420")]
        for _ in range(200):
            text = bytes(generator.randrange(0x40, 0x100) for _ in range(generator.randint(1, 80)))
            code = generator.choice([0x01, 0x09, 0x11, 0x19, 0x0B, 0x1B])
            card = bytes(generator.choices(b"\0\x15\x25\x40\x4B\x6A\x81\xAD\xC1\xF9", k=len(text)))
            programs += [(0x00E, [Ccw(code, text)]), (0x00D, [Ccw(0x01, card)])]
        programs += [(0x00C, [ccw]) for ccw in [Ccw(0x02, 80), Ccw(0x42, 40, 0), Ccw(0x02, 80), SENSE, Ccw(0xE4, 9)]]
        devices = "000C 3505 deck\n000D 3525 punch ascii\n000E 1403 print\n" + "".join(
            f"{drive:04X} {kind} {name}\n" for drive, (kind, name) in tapes.items())
        outcomes = {}
        for side, program in ("ours", None), ("theirs", HERCULES):
            folder = self.folder / side
            folder.mkdir()
            (folder / "deck").write_bytes(bytes(range(32, 112)) + b"\r\n" + bytes(range(112, 127)) + b"\tX\n")
            for _, name in tapes.values():
                (folder / name).write_bytes(b"000000000000" if name.endswith("fkt") else aws(b""))
            outcomes[side] = run_programs(folder, devices, programs, program)
        for index, (ours, theirs) in enumerate(zip(outcomes["ours"], outcomes["theirs"])):
            self.assertEqual(ours.status, theirs.status, f"{index}: {programs[index]}")
            if ours.status == 0x0C:  # Hercules stores stale data when it reads a tape mark backward
                self.assertEqual(ours.data, theirs.data, f"{index}: {programs[index]}")
        for name in "print", "punch", "a.aws", "b.aws", "c.fkt":
            self.assertEqual((self.folder / "ours" / name).read_bytes(), (self.folder / "theirs" / name).read_bytes())


class InANode(NodeTest):
    def test_a_long_block_is_read_through_chained_areas(self):
        block = random.Random(2).randbytes(262144)
        (self.folder / "t.aws").write_bytes(aws(block, block))
        areas = [Ccw(0x02, 32768, CHAIN_DATA)] * 7
        exact, roomy = run_programs(self.folder, "0180 3590 t.aws", [(0x180, areas + [Ccw(0x02, 32768, 0)]),
                                                                     (0x180, areas + [Ccw(0x02, 40000, 0)])])
        self.assertEqual(exact, (0x0C, 0x00, 0, 7, block))
        self.assertEqual(roomy, (0x0C, 0x40, 40000 - 32768, 7, block + bytes(40000 - 32768)))

    def test_sysg_talks_through_the_service_processor(self):
        port = free_port()
        node = self.start(f"ARCHMODE ESA/390\nSYSGPORT 127.0.0.1:{port}\n0000 SYSG\n")
        await_port(port)
        s3270 = self.enterContext(subprocess.Popen(["s3270"], text=True,
                                                   stdin=subprocess.PIPE, stdout=subprocess.PIPE))

        def act(action):
            print(action, file=s3270.stdin, flush=True)
            return "".join(iter(lambda: s3270.stdout.readline().replace("error", "ok") or "ok\n", "ok\n"))

        self.addCleanup(s3270.kill)
        act(f"Toggle(aidWait,clear) Connect(127.0.0.1:{port})")
        wait_for(lambda: "device 0:0000" in act("Ascii()"), "the logo")
        guest = assemble(Path(os.environ["SOURCE_DIR"]) / "tests/guests/sysg.S", self.folder / "sysg.bin")
        node.command(f"ipl {guest.name}")
        wait_for(lambda: "HI" in act("Ascii(0,0,2)"), "the greeting")
        act("String(OK) Enter()")
        node.expect("wait state.*D02E")
        self.assertEqual(node.storage(0x2008, 17).hex(), "00111b000000" "00" "7d40c5" "1140c3d6d2c8c9")

    def test_the_operator_moves_a_tape_and_changes_forms_and_code_pages(self):
        (self.folder / "t.aws").write_bytes(aws("VOL1TAPE01".ljust(80).encode("cp037"), b"", b"A", b"B", b""))
        node = self.start("0180 3420 t.aws\n000E 3211 print\n")
        self.assertIn("file 2, block 2", node.command("mt 180 asf 2"))
        self.assertIn("VOL1TAPE01", node.command("mt 180 dvol1"))
        self.assertIn("file 2, block 4", node.command("mt 180 fsr 2"))
        self.assertIn("ends after 2 tape marks", node.command("mt 180 fsf 2", ok=False))
        self.assertIn("not a tape", node.command("mt 00e rew", ok=False))
        node.command("fcb 00e lpp=20 fcb=1:99,77:77", ok=False)
        self.assertIn("lpp=66 lpi=8 index=0 fcbcheck fcb=1:2", node.command("fcb 00e lpi=8 fcb=1:2"))
        node.command(f"automount add -{self.folder}")
        self.assertIn(f"-{self.folder}/", node.command("automount list"))
        self.assertIn("(9,1,4)", node.command("conkpalv (9,0,4)"))

    def test_a_user_code_page_translates_output(self):
        commands = "cp_updt ref 819/1047\ncp_updt alter g2h (C1,5A, C2,59)\ncodepage user"
        run_programs(self.folder, "000E 1403 print", [(0x00E, [Ccw(0x09, b"\xC1\xC2\x4F")])], commands=commands)
        self.assertEqual((self.folder / "print").read_text(), "ZY|\n")


if __name__ == "__main__":
    unittest.main()
