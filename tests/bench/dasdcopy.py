#!/usr/bin/env python3
"""Times compressing and expanding a full 3390-1, with our dasdcopy and with Hercules'.

usage: dasdcopy.py HERCPLEX [CYLINDERS]
Needs about 2.5 GB under $TMPDIR. Every copy is compared with the original.
"""
import os
import random
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HEADS, SLOT, RECORDS, BLOCK = 15, 56832, 12, 4096


def make_volume(path: Path, cylinders: int) -> None:
    """Every track holds twelve blocks of 128-byte account records."""
    rng = random.Random(1)
    names = ["".join(rng.choices("ABCDEFGHIJKLMNOPRSTUW", k=rng.randint(4, 11))) for _ in range(3000)]

    def account() -> bytes:
        line = f"{rng.randrange(10 ** 10):010}{rng.choice(names):20}{rng.choice(names):20}{rng.randrange(10 ** 7):012}"
        return line.ljust(128).encode("cp037")

    blocks = [b"".join(account() for _ in range(BLOCK // 128)) for _ in range(500)]
    with path.open("wb") as file:
        file.write((b"CKD_P370" + struct.pack("<IIB", HEADS, SLOT, 0x90)).ljust(512, b"\0"))
        for unit in range(cylinders * HEADS):
            address = struct.pack(">HH", *divmod(unit, HEADS))
            records = (address + struct.pack(">BBH", number, 0, len(data)) + data
                       for number, data in enumerate([bytes(8), *rng.sample(blocks, RECORDS)]))
            file.write((b"\0" + address + b"".join(records) + b"\xff" * 8).ljust(SLOT, b"\0"))


def measure(command: list[str]) -> tuple[float, int]:
    """Seconds, and the most memory in KiB as the kernel last showed it."""
    os.sync()
    start, memory = time.monotonic(), 0
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            status = Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2].split()
            memory = int(status[0]) if status else memory
            time.sleep(0.01)
    assert process.returncode == 0, command
    return time.monotonic() - start, memory


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    programs = {"hercplex": [os.path.abspath(sys.argv[1]), "dasdcopy"], "hercules": ["dasdcopy"]}
    times: dict[str, tuple[float, float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        make_volume(Path("full"), int(sys.argv[2]) if len(sys.argv) > 2 else 1113)
        for name, program in programs.items():
            packing, packing_memory = measure([*program, "-q", "-z", "full", "packed"])
            expanding, expanding_memory = measure([*program, "-q", "-o", "CKD", "packed", "back"])
            subprocess.run(["cmp", "-i", "512", "full", "back"], check=True)
            print(f"{name}: compress {packing:.2f} s, expand {expanding:.2f} s, "
                  f"{os.path.getsize('packed') / 1e6:.1f} MB, {max(packing_memory, expanding_memory) // 1024} MiB",
                  flush=True)
            times[name] = packing, expanding
            os.unlink("packed")
            os.unlink("back")
    ours, theirs = times.values()
    print(f"compress {theirs[0] / ours[0]:.1f}x, expand {theirs[1] / ours[1]:.1f}x, "
          f"both {sum(theirs) / sum(ours):.1f}x")


if __name__ == "__main__":
    main()
