"""Runs channel programs on a disk of ours or of Hercules, through a small System/370 guest."""
import os
import struct
import time
from collections import namedtuple
from pathlib import Path

from support.node import HERCULES, Node, assemble, wait_for

CHAIN_DATA, CHAIN, SLI = 0x80, 0x40, 0x20
ENDED, CHECK, EXCEPTION, MODIFIER = 0x0C, 0x02, 0x01, 0x40
LIST, ENTRY, UNTOUCHED = 0x1000, 48, b"\xa5"

# `data` is the bytes to send, the room to read into, or for a TIC how many CCWs to go back.
Ccw = namedtuple("Ccw", "code data flags", defaults=(1, SLI))
# `last` is the index of the last CCW used, and `data` has what each CCW that reads was left with.
Result = namedtuple("Result", "last status channel residual sense data")


def seek(cylinder, head, code=0x07):
    return [Ccw(code, struct.pack(">HHH", 0, cylinder, head))]


def until(code, argument):
    return [Ccw(code, argument), Ccw(0x08, 1, 0)]


def find(cylinder, head, record):
    return seek(cylinder, head) + until(0x31, struct.pack(">HHB", cylinder, head, record))


def record(cylinder, head, number, key, data):
    return struct.pack(">HHBBH", cylinder, head, number, len(key), len(data)) + key + data


def extent(mask, first, last, block_size=0, attributes=0xC0):
    return [Ccw(0x63, struct.pack(">BBHI4H", mask, attributes, block_size, 0, *first, *last))]


def locate(operation, count, cylinder, head, number, length=0):
    return [Ccw(0x47, struct.pack(">BBBB4HBBH", operation, 0x80 if length else 0, 0, count, cylinder, head,
                                  cylinder, head, number, 0xFF, length))]


class Storage:
    """The guest, then its list, then CCWs and their data."""

    def __init__(self, guest, programs):
        self.bytes = bytearray(guest.ljust(LIST + ENTRY * (len(programs) + 1), b"\0"))
        self.places = [self.add(index, device, ccws) for index, (device, ccws) in enumerate(programs)]

    def take(self, content):
        self.bytes += bytes(-len(self.bytes) % 8)
        self.bytes += content
        return len(self.bytes) - len(content)

    def add(self, index, device, ccws):
        start, rooms = self.take(bytes(8 * len(ccws) + 16)), []
        for number, (code, data, flags) in enumerate(ccws):
            at, chain = start + 8 * number, CHAIN * (number + 1 < len(ccws))
            if code == 0x08:
                address, length = at - 8 * data, 1
            elif isinstance(data, int):
                address, length = self.take(UNTOUCHED * data), data
                rooms.append(slice(address, address + length))
            else:
                address, length = self.take(data), len(data)
            struct.pack_into(">IBBH", self.bytes, at, code << 24 | address, flags | chain, 0, length)
        struct.pack_into(">IH", self.bytes, LIST + ENTRY * index, start, device)
        return start, rooms

    def results(self, after):
        for index, (start, rooms) in enumerate(self.places):
            address, status, channel, residual, sense = struct.unpack_from(">IBBH32s", after, LIST + ENTRY * index + 8)
            yield Result(((address & 0xFFFFFF) - start) // 8 - 1, status, channel, residual, sense,
                         [after[room] for room in rooms])


def guest_image(folder, source, *options):
    binary = Path(folder) / "guest.bin"
    assemble(Path(os.environ["SOURCE_DIR"]) / "tests/guests" / source, binary, *options)
    return binary.read_bytes()


def run_image(folder, config, image, hercules=False):
    """Loads what guest_image began, and returns those bytes of storage once the guest waits with code D04E."""
    folder = Path(folder)
    (folder / "guest.bin").write_bytes(image)
    saved = folder / "guest.core"
    saved.unlink(missing_ok=True)
    with Node(folder, f"MAINSIZE 16\nNUMCPU 1\n{config}\n", name="peer" if hercules else "ours",
              program=HERCULES if hercules else None) as node:
        node.send("ipl guest.ins")
        node.expect(r"(?s)[Ww]ait state.*D04E")
        while not saved.exists():  # Hercules refuses until its CPU has stopped, a moment after it says so
            node.send(f"savecore {saved.name} 0 {len(image) - 1:x}")
            node.expect("savecore")
            time.sleep(0.02)
        wait_for(lambda: saved.stat().st_size == len(image), "the saved storage")
        if not hercules:
            node.quit()
    return saved.read_bytes()


def run_programs(folder, devices, programs, hercules=False):
    """`programs` is a list of (device number, CCWs). Returns a Result for each."""
    storage = Storage(guest_image(folder, "channel-programs.s"), programs)
    return list(storage.results(run_image(folder, f"ARCHMODE S/370\n{devices}", storage.bytes, hercules)))
