"""Runs channel programs on a device of any emulator, ours or Hercules, so that the outcomes can be compared."""
import struct
from collections import namedtuple
from pathlib import Path

from support.node import Node, assemble, wait_for

CHAIN_DATA, CHAIN, SLI = 0x80, 0x40, 0x20
LIST, CCWS, DATA = 0x1000, 0x10000, 0x20000

# `data` is the bytes to send, or the size of the area to fill.
Ccw = namedtuple("Ccw", "code data flags", defaults=(1, SLI))
# `last` is the index of the CCW that the CSW points after; `data` is every area, joined, as it was left.
Outcome = namedtuple("Outcome", "status channel residual last data")


def lay_out(image, programs):
    """Adds the programs to a storage image. Returns the first CCW and the data's bounds for each."""
    image += bytes(DATA - len(image))
    places, at = [], CCWS
    for index, (device, ccws) in enumerate(programs):
        struct.pack_into(">II", image, LIST + 16 * index, device, at)
        first, start = at, len(image)
        for code, data, flags in ccws:
            address = len(image)
            image += bytes(data)
            count = len(image) - address
            backward = code & 0x0F == 0x0C
            struct.pack_into(">IBxH", image, at, code << 24 | address + backward * (count - 1), flags, count)
            at += 8
        places.append((first, start, len(image)))
    return places


def run_programs(folder, devices, programs, program=None, commands=""):
    """Each program is a device address and a list of Ccw. Returns an Outcome for each."""
    folder = Path(folder)
    assemble(Path(__file__).resolve().parent.parent / "guests" / "ccws.S", folder / "ccws.bin")
    image = bytearray((folder / "ccws.bin").read_bytes())
    places = lay_out(image, programs)
    (folder / "ccws.bin").write_bytes(image)
    saved = folder / "saved.bin"
    saved.unlink(missing_ok=True)
    with Node(folder, f"ARCHMODE S/370\nMAINSIZE 16\nNUMCPU 1\n{devices}\n", program=program) as node:
        node.send(f"{commands}\nloadcore ccws.bin\nrestart")
        node.expect(r"PSW[= ].*D02E|wait state.*D02E")
        node.send(f"stop\npause 1\nsavecore {saved.name} 0 {len(image) - 1:x}" if program else
                  f"savecore {saved.name} 0 {len(image) - 1:x}")
        wait_for(lambda: saved.exists() and saved.stat().st_size == len(image), "the saved storage")
        if not program:
            node.quit()
    storage, outcomes = saved.read_bytes(), []
    for index, (first, start, end) in enumerate(places):
        address, status, channel, residual = struct.unpack_from(">IBBH", storage, LIST + 16 * index + 8)
        outcomes.append(Outcome(status, channel, residual, ((address & 0xFFFFFF) - first) // 8 - 1, storage[start:end]))
    return outcomes
