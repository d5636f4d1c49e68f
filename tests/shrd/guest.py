"""Storage images for guests/disk_rounds.S."""
import os
import struct
from pathlib import Path

from support.node import assemble

MACHINE = "ARCHMODE S/370\nMAINSIZE 16\nNUMCPU 1\n"
WAIT = r"(?is)disabled wait.*?(D02E|0BAD)\b"
READ, WRITE, RESERVE, RELEASE, ADD_ONE = 0xA00, 0xA40, 0xA80, 0xAC0, 1


def ccw(code, address, count, flags=0):
    return struct.pack(">IBBH", code << 24 | address, flags, 0, count)


def record_program(at, code, length):
    return ccw(0x07, 0x900, 6, 0x40) + ccw(0x31, 0x902, 5, 0x40) + ccw(0x08, at + 8, 1) + ccw(code, 0x8000, length)


def make_guest(path, steps, units, rounds, length=8):
    """Each round takes `steps` on record 1, of `length` bytes, of the next of `units`. Returns the .ins file."""
    listing = assemble(Path(os.environ["SOURCE_DIR"], "tests/guests/disk_rounds.S"), path)
    storage = bytearray(Path(path).read_bytes().ljust(0x10000, b"\0"))
    for address, content in {0x800: struct.pack(f">{len(steps) + 2}I", rounds, 4 * len(units), *steps), 0x906: b"\1",
                             READ: record_program(READ, 0x06, length), WRITE: record_program(WRITE, 0x05, length),
                             RESERVE: ccw(0xB4, 0x980, 32, 0x20), RELEASE: ccw(0x94, 0x980, 32, 0x20)}.items():
        storage[address:address + len(content)] = content
    Path(path).write_bytes(storage + b"".join(struct.pack(">HH", *divmod(unit, 15)) for unit in units))
    return listing
