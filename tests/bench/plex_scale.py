"""How fast a large plex starts and answers, and what its idle nodes cost.

usage: plex_scale.py HERCPLEX [NODES]

One node serves a volume to all the others. Each of those is in a CTCE ring, and IPLs a guest that waits for I/O."""
import json
import signal
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

IDLE_SECONDS = 10
ENABLED_WAIT = struct.pack(">II", 0x020A0000, 0)


def declare(folder: Path, nodes: int) -> None:
    (folder / "idle.bin").write_bytes(ENABLED_WAIT)
    (folder / "idle.ins").write_text("idle.bin 0x0\n")
    (folder / "sys.cnf").write_text("ARCHMODE S/370\nMAINSIZE 16\n0009 3215-C\n000E 1403 $(NODE).txt\n00C0 3270\n")
    (folder / "plex.yaml").write_text(
        f"nodes: {{store: {{}}, sys: {{replicas: {nodes - 1}, config: sys.cnf, ipl: idle.ins}}}}\n"
        "volumes: {WORK01: {type: 3390, file: work.cckd, create: 100, server: store, device: 0100}}\n"
        "links: [{type: ctce, ring: sys, device: 0E20}]\n")


def timed(folder: Path, *command: str) -> tuple[float, str]:
    start = time.monotonic()
    output = subprocess.run(command, cwd=folder, check=True, text=True, stdout=subprocess.PIPE).stdout
    return time.monotonic() - start, output


def with_keeper(pid: int) -> list[Path]:
    process = Path(f"/proc/{pid}")
    return [process, Path("/proc", (process / "stat").read_text().rsplit(")", 1)[1].split()[1])]


def cpu_seconds(processes: list[Path]) -> float:
    return sum(int(task.read_text().split()[0]) for each in processes for task in each.glob("task/*/schedstat")) / 1e9


def megabytes(processes: list[Path], measure: str) -> float:
    rows = [row.split() for each in processes for row in (each / "smaps_rollup").read_text().splitlines()]
    return sum(int(row[1]) for row in rows if row[0] == f"{measure}:") * 1024 / 1e6


def measure(folder: Path, program: str, count: int) -> None:
    print(f"up -d, {count} nodes: {timed(folder, program, 'up', '-d')[0]:.2f} s")
    time.sleep(2)
    readings = [timed(folder, program, "status", "--json") for _ in range(3)]
    status = json.loads(readings[-1][1])
    if not status["healthy"]:
        sys.exit(timed(folder, program, "status")[1])
    print(f"status, slowest of 3: {max(seconds for seconds, _ in readings):.2f} s")
    print(f"up -d with nothing to change: {timed(folder, program, 'up', '-d')[0]:.2f} s")
    nodes = [with_keeper(node["pid"]) for node in status["nodes"]]
    before = [cpu_seconds(node) for node in nodes]
    time.sleep(IDLE_SECONDS)
    shares = [(cpu_seconds(node) - earlier) / IDLE_SECONDS for node, earlier in zip(nodes, before)]
    for name, chosen in ("server", slice(0, 1)), ("worst guest", slice(1, None)):
        print(f"idle {name}, with its keeper: {max(shares[chosen]):.3%} of a core, "
              f"{max(megabytes(node, 'Rss') for node in nodes[chosen]):.1f} MB resident, "
              f"{max(megabytes(node, 'Pss') for node in nodes[chosen]):.1f} MB with shared pages divided")


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    program, count = str(Path(sys.argv[1]).resolve()), int(sys.argv[2]) if len(sys.argv) > 2 else 64
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # the nodes would outlive us
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        declare(folder, count)
        try:
            measure(folder, program, count)
        finally:
            print(f"down: {timed(folder, program, 'down')[0]:.2f} s")


if __name__ == "__main__":
    main()
