"""Storage images for guests/pump.S, and ports for links."""
import functools
import os
import random
import socket
import struct
import tempfile
from pathlib import Path

from support.node import assemble

MACHINE = "ARCHMODE S/370\nMAINSIZE 2\nNUMCPU 1\n"
DONE = r"(?is)disabled wait.*?D02E"
WRITE, READ, SENSE, CHAIN, SLI = 0x01, 0x02, 0x04, 0x40, 0x20
TIMES, SENSE_BYTES, CCWS, OUT, IN = 0x808, 0x818, 0xA00, 0x1000, 0x20000
_handed_out = set()


def port_pair():
    """An even port that is free, as is the next, below those that the kernel hands out."""
    while True:
        port = random.randrange(20000, 32000, 2)
        try:
            with socket.create_server(("127.0.0.1", port)), socket.create_server(("127.0.0.1", port + 1)):
                if port not in _handed_out:
                    _handed_out.add(port)
                    return port
        except OSError:
            continue


@functools.cache
def _program():
    with tempfile.TemporaryDirectory() as folder:
        assemble(Path(os.environ["SOURCE_DIR"], "tests/guests/pump.S"), Path(folder, "pump.bin"))
        return Path(folder, "pump.bin").read_bytes()


def make_pump(path, steps, rounds=1, data=b""):
    """Each step is a device and its chain of (command, address, count). `data` goes to OUT. Returns the IPL command."""
    image = bytearray(_program().ljust(OUT, b"\0") + data)
    struct.pack_into(">I", image, 0x800, rounds)
    at = CCWS
    for index, (device, *ccws) in enumerate(steps):
        struct.pack_into(">II", image, 0x820 + 8 * index, device, at)
        for place, (code, address, count) in enumerate(ccws, 1):
            struct.pack_into(">IBxH", image, at, code << 24 | address, SLI | CHAIN * (place < len(ccws)), count)
            at += 8
    path.write_bytes(image)
    path.with_suffix(".ins").write_text(f"{path.name} 0x0\n")
    return f"ipl {path.with_suffix('.ins').name}"


def pump(node, steps, rounds=1, data=b""):
    node.send(make_pump(node.log_path.with_suffix(".bin"), steps, rounds, data))


def chain(device, *ccws):
    """Hercules stalls for seconds if a CTCE command that is not chained waits while attention is due. So a Sense,
    which never waits, ends each program."""
    return [(device, *ccws, (SENSE, SENSE_BYTES, 1))]


def ask(device, length):
    return chain(device, (WRITE, OUT, length), (READ, IN, length))


def echo(device, length):
    return chain(device, (READ, IN, length), (WRITE, IN, length))
