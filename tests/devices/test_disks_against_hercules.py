"""Seeded channel programs give the same status, data and sense bytes as on Hercules 3.13.

The programs stay within what the two mean to do alike; docs/disks.md lists where we follow the hardware instead.
TEST_SEED picks the programs and TEST_ROUNDS says how many sets of them to run.
"""
import os
import random
import shutil
import socket
import struct
import subprocess
import unittest

from support.disks import CHAIN_DATA, CHECK, ENDED, SLI, Ccw, extent, find, locate, record, run_programs, seek, until
from support.node import HERCULES, NodeTest, await_port, free_port

CYLINDERS, BLOCKS, PROGRAMS = 3, 500, 250
# Type: heads, largest record. The 2305 is left out because Hercules 3.13 gives it 6 of its 24 sense bytes.
CKD = {"2311": (10, 3625), "2314": (20, 7294), "3330": (19, 13030), "3340": (12, 8368),
       "3350": (30, 19069), "3375": (12, 35616), "3380": (15, 47476), "3390": (15, 56664), "9345": (15, 46456)}
NO_RECORD_FOUND = 0x08
MODELS = """2305-1 2305-2 2311 2314 3330-1 3330-11 3340-35 3340-70 3350 3375 3380-1 3380-E 3380-K 3390-1 3390-2 3390-3
            3390-9 3390-27 3390-54 9345-1 9345-2 0671 0671-04 3310 3370-1 3370-2 9313 9332-400 9332-600 9335 9336-10
            9336-20"""
CONTROL_UNITS = "2314 2835 2841 3830 3880 3990 3990-3 3990-6 9343"
ECKD = "3380", "3390", "9345"


class CkdPrograms:
    """Works on a few tracks on both sides of a cylinder's end, so that programs meet each other's records."""

    def __init__(self, chance, kind):
        self.chance, self.kind, (self.heads, self.largest) = chance, kind, CKD[kind]
        self.tracks = [(1, self.heads - 3), (1, self.heads - 2), (1, self.heads - 1), (2, 0), (2, 1)]
        self.makers = [self.format, self.append, self.update, self.read, self.read, self.search, self.control]
        located = [self.locate_read, self.locate_write, self.locate_wrongly]
        self.makers += located * 2 if kind in ECKD else [self.overflow]

    def pick(self, *choices):
        return self.chance.choice(choices)

    def key(self):
        return bytes([self.chance.randrange(4)]) * 4

    def place(self):
        return *self.chance.choice(self.tracks), self.pick(0, 1, 1, 1, 2, 2, 3, 6)

    def new_record(self, cylinder, head, number):
        length = self.pick(*[80] * 12, 0, 1, 300, self.largest // 2 + 400)
        whole = record(cylinder, head, number, self.pick(b"", self.key(), self.key()),
                       self.chance.randbytes(min(length, 300)).ljust(length, b"x"))
        return self.pick(whole[:400], whole[:400], whole[:8], whole[:400] + b"more")

    def start(self, cylinder, head, number):
        mask = self.pick(*[[]] * 3, [Ccw(0x1F, bytes([self.pick(0, 0x40, 0x80, 0xC0, 0x08, 0x10, 0x18, 0xD8)]))])
        found = find(cylinder, head, number)
        return found[:1] + mask + found[1:]

    def reads(self, count, codes):
        return [Ccw(self.pick(*codes), self.pick(4, 8, 80, 84, 92, 400), self.pick(SLI, SLI, SLI, SLI, 0))
                for _ in range(count)]

    def writes(self, cylinder, head, after, count):
        return [Ccw(0x1D, self.new_record(cylinder, head, after + 1 + n)) for n in range(count)]

    def format(self):
        cylinder, head, _ = self.place()
        return (seek(cylinder, head) + [Ccw(0x1F, b"\xc0")] + until(0x39, struct.pack(">HH", cylinder, head))
                + [Ccw(0x15, record(cylinder, head, 0, b"", self.chance.randbytes(8)))]
                + self.writes(cylinder, head, 0, self.pick(1, 3, 4, 5)))

    def append(self):
        place = self.place()
        erase = [Ccw(0x11, record(*place, b"", b"gone"))]
        return self.start(*place) + self.pick([], self.reads(1, [0x06, 0x0E, 0x12])) + self.pick(
            erase, *[self.writes(*place, self.pick(1, 2, 3))] * 3)

    def update(self):
        place = self.place()
        found = self.pick(self.start(*place), self.start(*place), seek(*place[:2]) + until(0x29, self.key()),
                          seek(*place[:2]))
        return found + [Ccw(self.pick(0x05, 0x0D), self.chance.randbytes(self.pick(10, 80, 84, 100)))]

    def read(self):
        return self.start(*self.place()) + self.reads(self.pick(1, 2, 6), [0x06, 0x0E, 0x1E, 0x86, 0x8E, 0x9E, 0x92])

    def search(self):
        cylinder, head, number = self.place()
        multitrack, condition = self.pick(0, 0x80), self.pick(0x20, 0x40, 0x60)
        wanted = struct.pack(">HHB", cylinder, self.pick(head, head + 1), number)
        code, argument = self.pick((0x11, wanted), (0x11, wanted[:4]), (0x09, self.key()), (0x09, self.key()[:2]))
        return (seek(cylinder, head) + until(multitrack | condition | code, argument)
                + self.reads(1, [0x06, 0x0E, 0x12, 0x1E]))

    def control(self):
        cylinder, head, _ = self.place()
        return seek(cylinder, head) + self.pick(
            seek(self.pick(0, 2, CYLINDERS), self.pick(1, self.heads), self.pick(0x07, 0x0B, 0x1B)) + [Ccw(0x1A, 5)],
            [Ccw(0x1F, bytes([self.pick(0x08, 0x10, 0x18, 0x20)]))] + seek(0, 1, self.pick(0x07, 0x0B, 0x1B)),
            [Ccw(0x1F, b"\0"), Ccw(self.pick(0x1F, 0x02, 0x94), b"\0")], [Ccw(0x07, b"\0\0\0")],
            [Ccw(0x23, b"\1"), Ccw(0x22, 1)], [Ccw(self.pick(0x04, 0xE4), 40)], [Ccw(self.pick(0x33, 0x7A, 0xFF))],
            [Ccw(0x1A, 5), Ccw(0x16, 16), Ccw(0x12, 8)], [Ccw(self.pick(0x9A, 0x96), 20)],
            [Ccw(0x16, 6, CHAIN_DATA), Ccw(0x16, 200)], [Ccw(0x15, bytes(16))])

    def overflow(self):
        """A record in two segments, read and updated as one, and then removed."""
        (cylinder, head), second = self.tracks[0], self.tracks[1]
        self.then = [find(*second, 0) + [Ccw(0x1D, record(*second, 1, b"", b"tail" * 5))],
                     self.start(cylinder, head, 1) + [Ccw(self.pick(0x05, 0x0D), self.chance.randbytes(50))],
                     self.start(cylinder, head, 1) + self.reads(1, [0x06, 0x0E]), self.format_plainly(cylinder, head)]
        return find(cylinder, head, 0) + [Ccw(0x01, record(cylinder, head, 1, b"", b"head" * 9))]

    def format_plainly(self, cylinder, head):
        return find(cylinder, head, 0) + [Ccw(0x1D, record(cylinder, head, n, self.key(), bytes([n]) * 80))
                                          for n in (1, 2, 3)]

    def extent(self, mask):
        return extent(mask, self.pick(*self.tracks[:1] * 5, self.tracks[1]), self.pick(*self.tracks[2:]))

    def locate_read(self):
        count = self.pick(1, 2, 5)
        operation, codes = self.pick((0x06, [0x06, 0x86, 0x8E, 0x9E]), (0x86, [0x86, 0x92]), (0x16, [0x86, 0x92, 0x9E]),
                                     (0x0C, [0xDE]), (0x4C, [0xDE]))
        return (self.extent(0x40) + locate(operation, count, *self.place())
                + [ccw._replace(flags=SLI) for ccw in self.reads(count, codes)])

    def locate_write(self):
        cylinder, head, number = self.place()
        count, (code, length) = self.pick(1, 2, 4), self.pick((0x85, 80), (0x8D, 84))
        if self.pick(True, False):
            return (extent(0x80, self.tracks[0], (2, 5)) + locate(0x01, count, cylinder, head, number, length)
                    + [Ccw(code, self.chance.randbytes(length)) for _ in range(count)])
        following = divmod(cylinder * self.heads + head + 1, self.heads)
        return (self.extent(0x00) + locate(0x03, count + 1, cylinder, head, number)
                + self.writes(cylinder, head, number, count) + [Ccw(0x9D, self.new_record(*following, 1))])

    def locate_wrongly(self):
        """One byte of the parameters is wrong."""
        ccws = extent(0x40, self.tracks[0], self.tracks[-1]) + locate(0x06, 1, *self.place()[:2], 0)
        which, at, value = self.pick((0, 0, 0x60), (0, 1, 0x80), (0, 2, 0xFF), (0, 13, 9), (0, 9, 3), (1, 0, 0x07),
                                     (1, 0, 0xC6), (1, 1, 0x40), (1, 1, 0x80), (1, 2, 1), (1, 3, 0), (1, 3, 2),
                                     (1, 7, 99), (1, 13, 0xF0), (1, 15, 1))
        data = ccws[which].data
        ccws[which] = ccws[which]._replace(data=data[:at] + bytes([value]) + data[at + 1:])
        return ccws + [Ccw(0x06, 80)]

    def all(self):
        yield from (self.format_plainly(*track) for track in self.tracks)
        for _ in range(PROGRAMS):
            self.then = []
            yield self.chance.choice(self.makers)()
            yield from self.then
        yield from (seek(*track) + [Ccw(0x16, 16), Ccw(0x5E, 2000)] for track in self.tracks)
        yield [Ccw(0x02, 24)]
        yield from ([[Ccw(0x64, 64)]] if self.kind in ECKD else [])


def fba_programs(chance):
    for _ in range(PROGRAMS):
        origin, first, size = chance.randrange(BLOCKS - 100), chance.choice([0, 1000]), chance.choice([100, 100, 200])
        count, writing = chance.choice([1, 1, 2, 7]), chance.random() < 0.5
        length = 512 * count + chance.choice([0, 0, 0, -100, 8])
        mask = chance.choice([0, 0, 0xC0, 0x40])
        yield [Ccw(0x63, struct.pack(">BxHIII", mask, 512, origin, first, first + size - 1)),
               Ccw(0x43, struct.pack(">BBHI", chance.choice([1, 5, 1, 5, 6] if writing else [6, 6, 6, 1, 3]), 0, count,
                                     first + chance.randrange(size - count))),
               Ccw(0x41, chance.randbytes(length), 0) if writing else Ccw(0x42, length, 0)]
    yield from ([Ccw(code, 600)] for code in (0x02, 0x04, 0x64, 0xE4, 0xA4, 0x42, 0x43, 0x06))


def comparable(result, ccws):
    """After a unit check the architecture does not say what the count and incorrect length are."""
    # An update that meets an empty track leaves Hercules' head a track further on, until the next seek succeeds.
    met_empty_track = ccws[-1].code in (0x85, 0x8D) and result.sense[1] == NO_RECORD_FOUND
    if met_empty_track or (ccws[0].code == 0x63 and result.last < 2):
        result = result._replace(sense=result.sense[:5] + result.sense[7:29])
    return result._replace(residual=0, channel=result.channel & ~0x40) if result.status & CHECK else result


def ask_identity(port, device):
    """The shared-device queries for Read Device Characteristics and Sense ID."""
    with socket.create_connection(("127.0.0.1", port)) as link, link.makefile("rb") as replies:
        answers, client = [], 0
        for command, flag in (0xE0, 0x01), (0xEB, 0x41), (0xEB, 0x42):
            link.sendall(struct.pack(">BBHHH", command, flag, device, 0, client))
            length, client = struct.unpack(">4xHH", replies.read(8))
            answers.append(replies.read(length).hex())
        return answers[1:]


def show_program(ccws):
    return " ".join(f"{code:02X}:{data if isinstance(data, int) else data[:16].hex()}" for code, data, _ in ccws)


def show(result, other):
    data = next((mine[:24].hex() for mine, theirs in zip(result.data, other.data) if mine != theirs), "")
    return (f"CCW {result.last} status {result.status:02X}{result.channel:02X} residual {result.residual} "
            f"sense {result.sense.hex(' ', 8)} data {data}")


class AgainstHercules(NodeTest):
    def compare(self, seed):
        chance, programs, statements = random.Random(seed), [], []
        for device, kind in enumerate([*CKD, "3370", "9336"], 0x100):
            made = CkdPrograms(chance, kind).all() if kind in CKD else fba_programs(chance)
            programs += [(device, ccws) for ccws in made]
            image = self.folder / f"peer{kind}"
            image.unlink(missing_ok=True)
            subprocess.run(["dasdinit", image, kind, "TEST01", str(CYLINDERS if kind in CKD else BLOCKS)], check=True,
                           capture_output=True, stdin=subprocess.DEVNULL)
            shutil.copy(image, self.folder / f"ours{kind}")
            statements.append(f"{device:04X} {kind} WHOSE{kind}")
        theirs = run_programs(self.folder, "\n".join(statements).replace("WHOSE", "peer"), programs, hercules=True)
        ours = run_programs(self.folder, "\n".join(statements).replace("WHOSE", "ours"), programs)
        differences = [f"{statements[device - 0x100][5:9]}: {show_program(ccws)}\n  peer {show(expected, found)}\n"
                       f"  ours {show(found, expected)}"
                       for (device, ccws), expected, found in zip(programs, theirs, ours)
                       if comparable(expected, ccws) != comparable(found, ccws)]
        self.assertFalse(len(differences), f"seed {seed}:\n" + "\n".join(differences))
        self.assertGreater(sum(result.status == ENDED for result in ours), len(ours) / 4)
        self.assertGreater(len({result.sense[:2] + result.sense[7:8] for result in ours}), 8)

    def test_every_model_and_control_unit_says_the_same_of_itself(self):
        disks = [(model, "", "") for model in MODELS.split()] + [(model, "-a", "") for model in ("3350", "3390-1")]
        disks += [(kind, "", f"cu={unit}") for kind in ("3350", "3380", "3390") for unit in CONTROL_UNITS.split()]
        statements = ""
        for device, (model, option, operand) in enumerate(disks, 0x100):
            subprocess.run(["dasdinit", "-z", *option.split(), f"{device}", model, "TEST01"], cwd=self.folder,
                           check=True, capture_output=True, stdin=subprocess.DEVNULL)
            statements += f"{device:04X} {model[:4]} {device}.img {operand}\n"
            (self.folder / f"{device}").rename(self.folder / f"{device}.img")
        answers = []
        for program in None, HERCULES:
            port = free_port()
            node = self.start(f"ARCHMODE ESA/390\nMAINSIZE 2\nSHRDPORT {port}\n{statements}", program=program)
            await_port(port)
            answers.append({disk: ask_identity(port, device) for device, disk in enumerate(disks, 0x100)})
            if not program:
                node.quit()
        self.assertEqual(*answers)

    def test_seeded_programs(self):
        first = int(os.environ.get("TEST_SEED", 1))
        for seed in range(first, first + int(os.environ.get("TEST_ROUNDS", 1))):
            self.compare(seed)


if __name__ == "__main__":
    unittest.main()
