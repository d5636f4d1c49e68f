"""Instruction speed, side by side: S/370 programs against Hercules, and Debian Linux against QEMU and Hercules.

    HERCPLEX=build/hercplex SOURCE_DIR=. PYTHONPATH=tests python3 tests/bench/processor.py [OPTION...]

Prints the median seconds of each phase. The Linux guest is the one that `tools/quickstart test` builds."""
import argparse
import hashlib
import os
import re
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from support.node import HERCULES, assemble, hercplex

NUMBERS = 600000
DIGEST = hashlib.sha256("".join(f"{n}\n" for n in range(1, NUMBERS + 1)).encode() * 20).hexdigest()
INIT = f"""#!/bin/busybox sh
echo MARK boot
/bin/busybox --install -s /bin
mkdir /dev; mount -t devtmpfs none /dev
set -e
seq {NUMBERS} >/numbers
squares() {{ awk 'BEGIN {{ for (i = 0; i < 300000; i++) s += i * i % 7; exit s != 599998 }}'; }}
echo MARK setup
gzip -9 </numbers | gunzip | cmp - /numbers; echo MARK gzip
for n in $(seq 20); do cat /numbers; done | sha256sum | grep -q {DIGEST}; echo MARK sha256sum
squares; echo MARK awk
for n in $(seq 1000); do /bin/busybox true; done; echo MARK fork
squares & squares; wait $!; echo MARK awk-twice
echo MARK end; sleep 100
"""
EMULATORS = {"hercplex": "", "no-jit": "JIT OFF\n", "hercules": "", "qemu": ""}


def phases(command: list[str], folder: Path, last: str) -> dict[str, float]:
    """Seconds from the start, or from the mark before, to each mark that the guest prints."""
    times: dict[str, float] = {}
    before = time.monotonic()
    with subprocess.Popen(command, cwd=folder, env=os.environ | {"HERCULES_RC": "guest.rc"}, stdin=subprocess.DEVNULL,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace") as process:
        try:
            assert process.stdout
            for line in process.stdout:
                if mark := re.search(r"^MARK ([\w-]+)", line):
                    times[mark[1]], before = time.monotonic() - before, time.monotonic()
                if last in times:
                    return times
                if re.search(r"(?i)disabled wait|Kernel panic", line):
                    break
        finally:
            process.kill()
    raise SystemExit(f"{command[0]} got a wrong result, or stopped, after {', '.join(times) or 'its start'}")


def node(name: str, folder: Path, statements: str, ins: str) -> list[str]:
    (folder / "guest.cnf").write_text(f"{statements}{EMULATORS[name]}DIAG8CMD enable\n000E 1403 print.txt\n")
    (folder / "guest.rc").write_text(f"ipl {ins}\n")
    return [*(HERCULES if name == "hercules" else hercplex("node")), "-d", "-f", "guest.cnf"]


def run_s370(name: str, folder: Path, cpus: int) -> dict[str, float]:
    assemble(Path(os.environ["SOURCE_DIR"]) / "tests/guests/billing.S", folder / "billing.bin", "--defsym=ARCH=370")
    times = phases(node(name, folder, "ARCHMODE S/370\nMAINSIZE 2\nNUMCPU 1\n", "billing.ins"), folder, "dec")
    return {"S/370 binary": times["bin"], "S/370 decimal": times["dec"]}


def cpio_member(name: str, content: bytes) -> bytes:
    fields = (0, 0o100755, 0, 0, 1, 0, len(content), 0, 0, 0, 0, len(name) + 1, 0)
    header = b"070701" + b"".join(b"%08x" % field for field in fields) + name.encode() + b"\0"
    return header + bytes(-len(header) % 4) + content + bytes(-len(content) % 4)


def run_linux(name: str, folder: Path, cpus: int) -> dict[str, float]:
    shutil.copytree(Path(hercplex()[0]).parent / "linux-guest", folder, dirs_exist_ok=True)
    with (folder / "initrd").open("ab") as initrd:
        initrd.write(cpio_member("init", INIT.encode()) + cpio_member("TRAILER!!!", b""))
        size = initrd.tell()
    place = folder / "initrd.place"
    place.write_bytes(place.read_bytes()[:8] + size.to_bytes(8, "big"))
    command = node(name, folder, f"ARCHMODE z/Arch\nMAINSIZE 256\nNUMCPU {cpus}\nOSTAILOR QUIET\n", "linux.ins")
    if name == "qemu":
        command = f"qemu-system-s390x -m 256 -smp {cpus} -nographic -nic none -kernel kernel -initrd initrd".split()
        command += ["-append", "quiet"]
    times = phases(command, folder, "end")
    return {f"Linux {phase}": seconds for phase, seconds in times.items() if phase not in ("setup", "end")}


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("-n", type=int, default=3, help="runs of each")
    parser.add_argument("--cpus", type=int, default=1, help="of the Linux guest")
    parser.add_argument("--only", choices=("s370", "linux"))
    parser.add_argument("--emulators", default=",".join(EMULATORS))
    options = parser.parse_args()
    names = options.emulators.split(",")
    results: dict[str, dict[str, list[float]]] = {}
    for guest, run in ("s370", run_s370), ("linux", run_linux):
        for name in names * options.n:
            if options.only in (None, guest) and (guest, name) != ("s370", "qemu"):
                with tempfile.TemporaryDirectory() as folder:
                    for phase, seconds in run(name, Path(folder), options.cpus).items():
                        results.setdefault(phase, {}).setdefault(name, []).append(seconds)
    print(f"{'seconds':18}" + "".join(f"{name:>10}" for name in names))
    for phase, times in results.items():
        cells = (f"{statistics.median(times[name]):10.2f}" if name in times else f"{'-':>10}" for name in names)
        print(f"{phase:18}" + "".join(cells))


if __name__ == "__main__":
    main()
