"""The DIAGNOSE codes of VM and of a partition: as Hercules 3.13 has them, and by their effect on a disk."""
import re
import shutil
import struct
import subprocess
import unittest
from collections import namedtuple

from support.disks import guest_image, run_image
from support.node import NodeTest, await_port, free_port, hercplex

LIST, ENTRY, DATA = 0x1000, 32, 0x4000
WRITE, READ, SPECIFICATION = 1, 2, 6
Outcome = namedtuple("Outcome", "r2 r3 r4 r5 r15 cc check")
DISKS = {0x100: "2314", 0x101: "3330", 0x102: "3340", 0x103: "3350", 0x104: "3380", 0x105: "3390", 0x106: "3370"}


class Calls:
    """Each call is DIAGNOSE 2,4."""

    def __init__(self):
        self.entries, self.data = [], bytearray()

    def add(self, code, r2=0, r3=0, r4=0, r5=0):
        self.entries.append(struct.pack(">6I8x", 0x83240000 | code, r2, r3, r4, r5, 0))

    def put(self, content, boundary=8):
        self.data += bytes(-len(self.data) % boundary) + content
        return DATA + len(self.data) - len(content)

    def run(self, folder, config, z=False, hercules=False):
        guest = guest_image(folder, "diagnose.s", *["--defsym", "z=1"] * z)
        image = (guest.ljust(LIST, b"\0") + b"".join(self.entries)).ljust(DATA, b"\0") + self.data
        self.after = run_image(folder, f"ARCHMODE {'z/Arch' if z else 'ESA/390'}\n{config}", image, hercules)
        return [*map(Outcome._make, struct.iter_unpack(">4x5IBxH4x", self.get(LIST, ENTRY * len(self.entries))))]

    def get(self, address, length):
        return self.after[address:address + length]

    def open_blocks(self, device, size, offset=0, wide=False):
        layout = ">HB21xI4xq24x" if wide else ">HB21xIi32x"
        address = self.put(struct.pack(layout, device, 0x80 * wide, size, offset))
        self.add(0x250, address, r4=0)
        return address

    def transfer(self, device, requests, wide=False, key=0):
        """A request is (kind, block, buffer). Returns where their entries are."""
        entries = self.put(b"".join(struct.pack(">B7xqQ" if wide else ">B3xi4xI", *request) for request in requests))
        layout = ">HB21xB3xI16xQ8x" if wide else ">HB21xB3xI4xI24x"
        self.add(0x250, self.put(struct.pack(layout, device, 0x80 * wide, key << 4, len(requests), entries)), r4=1)
        return entries

    def standard_blocks(self, device, kind, size, requests):
        entries = self.put(b"".join(struct.pack(">II", *request) for request in requests))
        address = self.put(struct.pack(">HxBIII72x", device, kind, size, entries, len(requests)))
        self.add(0x0A4, address)
        return address

    def program(self, device, *ccws):
        start = self.put(b"".join(struct.pack(">II", code << 24 | address, 0x40000000 * (n + 1 < len(ccws)) | count)
                                  for n, (code, address, count) in enumerate(ccws)))
        address = self.put(struct.pack(">H6xI76x", device, start))
        self.add(0x0A8, address)
        return address


class Diagnose(NodeTest):
    def make_disk(self, name, *arguments):
        subprocess.run(hercplex("dasdinit", *arguments[:-3], name, *arguments[-3:]), cwd=self.folder, check=True,
                       capture_output=True)

    def test_answers_are_those_of_hercules(self):
        config = "0009 3215-C /\n000E 1403 WHOSE.txt\n0180 3420 *\n0181 3490 *\n0700 3270\n"
        for device, kind in DISKS.items():
            self.make_disk(f"ours{kind}", kind, "TEST01", 800 if kind == "3370" else 2)
            shutil.copy(self.folder / f"ours{kind}", self.folder / f"peer{kind}")
            config += f"{device:04X} {kind} WHOSE{kind}\n"
        calls = Calls()
        for device in *DISKS, 0x009, 0x00E, 0x180, 0x181, 0x700, 0x999, 0xFFFFFFFF:
            calls.add(0x024, device)
        for device, length in (0x104, 256), (0x105, 80), (0x106, 48), (0x181, 8), (0x999, 8), (0x105, 4):
            calls.add(0x210, calls.put(struct.pack(">HH", device, length).ljust(256, b"\0")))
        for code in 0x05C, 0x060, 0x064, 0x0DC, 0x23C, 0x264, 0x274, 0x220, 0x004, 0x288:
            calls.add(code, r4=0)
        for subcode in 0, 4, 8, 20:
            calls.add(0x260, 0x0E if subcode == 8 else 0, r4=subcode)
        calls.add(0x0B0, calls.put(b"\xff" * 8), r4=8)
        calls.add(0x214, 0x9000, 0x8001)

        seek, label = calls.put(bytes(6)), calls.put(bytes(92))
        read = calls.program(0x101, (0x07, seek, 6), (0x1E, label, 36), (0x12, label + 40, 8))
        failed = calls.program(0x101, (0x07, calls.put(b"\0\0\0\7\0\0"), 6))
        calls.program(0x999, (0x03, 0, 1))

        sent, received = calls.put(bytes(range(256)) * 4), calls.put(bytes(2048))
        calls.transfer(0x106, [(READ, 1, received)])
        for device, size in (0x106, 1000), (0x106, 1024), (0x106, 1024), (0x00E, 512), (0x999, 512):
            calls.open_blocks(device, size, offset=3)
        calls.transfer(0x106, [(WRITE, 7, sent), (READ, 7, received), (READ, -2, received + 1024)])
        calls.transfer(0x106, [(READ, 398, received), (9, 1, received), (READ, 1, 0x7F000000), (READ, 7, received)])
        calls.transfer(0x106, [(READ, -3, received)])
        calls.transfer(0x106, [])
        for _ in range(2):
            calls.add(0x250, calls.put(struct.pack(">H62x", 0x106)), r4=2)

        theirs = calls.run(self.folder, config.replace("WHOSE", "peer"), hercules=True)
        their_data = bytearray(calls.after[DATA:])
        for block in read, failed:  # Hercules 3.13 stores no CCW address; each program lies just before its block
            struct.pack_into(">I", their_data, block + 16 - DATA, block)
        ours = calls.run(self.folder, config.replace("WHOSE", "ours"))
        for entry, expected, found in zip(calls.entries, theirs, ours):
            with self.subTest(entry.hex(" ", 4)):
                self.assertEqual(found, expected)
        self.assertEqual([(f"{DATA + at:X}", mine, other) for at, (mine, other)
                          in enumerate(zip(calls.after[DATA:], their_data)) if mine != other], [])
        self.assertEqual(calls.get(received, 1024), bytes(range(256)) * 4)

    def test_blocks_reach_their_places_on_remote_disks(self):
        self.make_disk("ckd", "-linux", "3390", "TEST01", 2)
        self.make_disk("fba", "9336", "TEST02", 800)
        self.make_disk("locked", "9336", "TEST03", 800)
        port = free_port()
        server = self.start(f"SHRDPORT 127.0.0.1:{port}\n0100 3390 ckd\n0101 9336 fba\n")
        await_port(port)
        calls = Calls()
        first, second = (bytes([n]) * 4096 for n in (0x11, 0x22))
        sent, received = calls.put(first + second), calls.put(bytes(8192))
        for device in 0x100, 0x101:  # each waits for its server
            calls.program(device, (0xE4, received, 7))
        opened = calls.open_blocks(0x100, 4096, offset=24, wide=True)
        entries = calls.transfer(0x100, [(WRITE, 14, sent), (WRITE, -23, sent)], wide=True)
        calls.standard_blocks(0x100, READ, 4096, [(37, received)])
        written = calls.standard_blocks(0x101, WRITE, 4096, [(5, sent + 4096), (100, sent)])
        calls.standard_blocks(0x102, WRITE, 512, [(5, sent)])
        calls.transfer(0x100, [(READ, 14, received)], wide=True, key=3)
        outcomes = calls.run(self.folder, f"0100 3390 127.0.0.1:{port}\n0101 9336 127.0.0.1:{port}\n"
                                          "0102 9336 locked ro", z=True)[2:]
        server.quit()

        self.assertEqual(struct.unpack(">qq", calls.get(opened + 40, 16)), (-23, 2 * 15 * 12 - 24))
        self.assertEqual((outcomes[1].cc, outcomes[1].r3), (1, 12))
        self.assertEqual(calls.get(entries + 1, 25)[::24], b"\0\4")  # the IPL record has another length
        self.assertEqual(calls.get(received, 4096), first)
        ckd = (self.folder / "ckd").read_bytes()
        self.assertEqual(ckd.count(first), 1)
        self.assertIn(struct.pack(">HHBBH", 0, 3, 2, 0, 4096) + first, ckd)
        self.assertEqual(ckd.count(b"\x11"), 4096 + ckd[:512].count(b"\x11"))
        self.assertEqual((self.folder / "fba").read_bytes()[5 * 4096:6 * 4096], second)
        self.assertEqual([(outcome.cc, outcome.r15) for outcome in outcomes[2:5]], [(0, 0), (2, 7), (1, 3)])
        self.assertEqual(calls.get(written + 16, 4), b"\0\0\0\1")
        self.assertEqual(outcomes[5].check, 4)

    def test_the_machine_describes_itself(self):
        calls = Calls()
        name, time, partition = calls.put(bytes(48)), calls.put(bytes(64)), calls.put(bytes(4096), 4096)
        types, support = calls.put(bytes(4096), 4096), calls.put(struct.pack(">H62x", 64), 2048)
        calls.add(0x000, name, r4=48)
        calls.add(0x270, time, r4=64)
        calls.add(0x204, r4=0x10005)
        calls.add(0x204, partition, r4=0x10007)
        calls.add(0x224, r4=types)
        calls.add(0x220, 1)
        calls.add(0x080, support, r4=0x00020001)
        calls.add(0x00C, time + 1)
        outcomes = calls.run(self.folder, "LPARNAME PLEX1\nENGINES IL\nTZOFFSET +0100\nLOADPARM 0A82", z=True)
        self.assertEqual((calls.get(name, 8).decode("cp037"), outcomes[0].r4), ("PLEX1   ", 8))
        text = calls.get(time, 64).decode("cp037")
        month, day, year = re.match(r"(\d\d)/(\d\d)/(\d\d)\d\d:\d\d:\d\d", text).groups()
        self.assertEqual((text[32:42], text[48:58]), (f"{month}/{day}/20{year}", f"20{year}-{month}-{day}"))
        self.assertEqual((outcomes[2].r4, outcomes[2].r5, outcomes[3].r4), (0, 2, 0))
        self.assertEqual(struct.unpack(">8s16xQ", calls.get(partition + 72, 32)), ("PLEX1   ".encode("cp037"), 16))
        self.assertEqual(calls.get(types + 16 + 16 * calls.get(partition + 164, 1)[0], 4).decode("cp037"), "IFL ")
        self.assertEqual(outcomes[5].r4 << 32 | outcomes[5].r5, 3600 * 4096 * 10 ** 6)
        self.assertEqual(struct.unpack(">HB7xH6x4s", calls.get(support + 6, 22)), (0x10, 16, 1, "0A82".encode("cp037")))
        self.assertEqual(outcomes[7].check, SPECIFICATION)


if __name__ == "__main__":
    unittest.main()
