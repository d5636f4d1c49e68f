"""CTCE between two S/370 guests on this host, under Hercplex and under Hercules.

    HERCPLEX=build/hercplex SOURCE_DIR=. PYTHONPATH=tests python3 tests/bench/ctce.py [--runs N] [--peer COMMAND]

A round trip is a Write and a Read of 64 bytes at each side. Bulk transfer is Writes of 32 KiB one way. The guests time
themselves with the TOD clock, and each figure is the median of the runs."""
import argparse
import re
import shlex
import statistics
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

from ctc.pump import DONE, IN, MACHINE, OUT, READ, TIMES, WRITE, ask, chain, echo, port_pair, pump
from support.node import Node, await_port, hercplex

DEVICE, BLOCK, TOD_UNITS_PER_SECOND = 0x500, 32768, 4096e6


def rounds_per_second(folder: Path, program: list[str] | None, options: str, bulk: bool, rounds: int) -> float:
    ports = port_pair(), port_pair()
    with ExitStack() as running:
        nodes = [running.enter_context(Node(folder, f"{MACHINE}{DEVICE:04X} CTCE {ports[side]} 127.0.0.1 "
                                            f"{ports[1 - side]} {options}\n", f"side{side}", program))
                 for side in (0, 1)]
        # Hercules 3.13 calls only once, so both ends must be listening by then.
        for port in ports if program else ():
            await_port(port + 1)
        pump(nodes[1], chain(DEVICE, (READ, IN, BLOCK)) if bulk else echo(DEVICE, 64), rounds)
        pump(nodes[0], chain(DEVICE, (WRITE, OUT, BLOCK)) if bulk else ask(DEVICE, 64), rounds)
        nodes[0].expect(DONE)
        nodes[0].send(f"r {TIMES:x}.8\nr {TIMES + 8:x}.8")
        first, last = (int(re.sub(" ", "", nodes[0].expect(r"R:0*8[01][08](?::K:..=| +)(\w{8} \w{8})")[1]), 16)
                       for _ in range(2))
    return (rounds - 1) * TOD_UNITS_PER_SECOND / (last - first)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--rounds", type=int, default=10000)
    parser.add_argument("--peer", type=shlex.split, default=["hercules"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(hercplex("keygen", "link.key"), cwd=folder, check=True, capture_output=True)
        setups = {"Hercplex": (None, ""), "with a key": (None, "key=link.key"), "Hercules": (arguments.peer, "")}
        print(f"{'':22}" + "".join(f"{name:>12}" for name in setups) + f"{'ratio':>8}")
        for title, bulk, scale in ("round trips a second", False, 1.0), ("bulk MB/s", True, BLOCK / 1e6):
            runs = [[rounds_per_second(Path(folder), program, options, bulk, arguments.rounds) * scale
                     for program, options in setups.values()] for _ in range(arguments.runs)]
            medians = [statistics.median(column) for column in zip(*runs)]
            print(f"{title:22}" + "".join(f"{rate:12.0f}" for rate in medians) + f"{medians[0] / medians[-1]:8.2f}")


if __name__ == "__main__":
    main()
