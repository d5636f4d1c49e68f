"""Guests' I/O on a shared 3390 full of text, under Hercplex, Hercules, and our guests on a Hercules server.

    HERCPLEX=build/hercplex SOURCE_DIR=. PYTHONPATH=tests python3 tests/bench/shared_disks.py [OPTION...]

Prints rounds a second. A round moves one 4 KiB record; after updates, the counters on the disk must add up."""
import argparse
import asyncio
import random
import shutil
import struct
import subprocess
import tempfile
import threading
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from shrd.guest import ADD_ONE, MACHINE, READ, RELEASE, RESERVE, WAIT, WRITE, make_guest
from shrd.rig import PEER, Server, make_volume
from shrd.wire import DATA, Classic, track
from support.node import Node, await_port, free_port, hercplex

RECORD, LEAST_SECONDS = 4096, 0.4
UNITS = list(range(15, 3000))


@dataclass
class Workload:
    guests: int
    steps: list[int]
    units: list[int]
    once: bool = False  # each track is read once, however short the run


WORKLOADS = {
    "hot-read": Workload(1, [READ], UNITS[:32:2]),
    "hot-read-2": Workload(2, [READ], UNITS[:32:2]),
    "cold-read": Workload(1, [READ], random.Random(1).sample(UNITS, len(UNITS)), once=True),
    "sequential": Workload(1, [READ], UNITS, once=True),
    "update": Workload(1, [READ, ADD_ONE, WRITE], UNITS[:32:2]),
    "reserve-2": Workload(2, [RESERVE, READ, ADD_ONE, WRITE, RELEASE], UNITS[:1]),
}


@dataclass
class Setup:
    clients: list[str] | None = None  # None is ours
    server: list[str] | None = None
    keyed: bool = False


SETUPS = {
    "Hercplex": Setup(),
    "with a key": Setup(keyed=True),
    "to Hercules": Setup(server=PEER),
    "Hercules": Setup(PEER, PEER),
}


def fill(volume: Path, compressed: bool) -> None:
    make_volume(volume, *["-z"] * compressed, cylinders=200)
    chance = random.Random(2)
    words = [chance.randbytes(chance.randrange(2, 6)).hex().encode() for _ in range(300)]
    records = [bytes(4) + b" ".join(chance.choices(words, k=900))[:RECORD - 4] for _ in range(50)]
    with closing(Server(volume.parent, volume.name)) as server, closing(Classic(server.port)) as client:
        for unit in UNITS:
            client.store(unit, track(unit, *chance.sample(records, 12)))
        server.stop()


def slow_relay(port: int, seconds: float) -> int:
    """The port of a relay that delays each direction."""
    loop = asyncio.new_event_loop()

    async def carry(source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
        try:
            while data := await source.read(1 << 20):
                loop.call_at(loop.time() + seconds, sink.write, data)
        except ConnectionError:
            pass

    async def join(near_in: asyncio.StreamReader, near_out: asyncio.StreamWriter) -> None:
        far_in, far_out = await asyncio.open_connection("127.0.0.1", port)
        await asyncio.gather(carry(near_in, far_out), carry(far_in, near_out))
    listener = loop.run_until_complete(asyncio.start_server(join, "127.0.0.1", 0))
    threading.Thread(target=loop.run_forever, daemon=True).start()
    return int(listener.sockets[0].getsockname()[1])


def total(port: int, units: list[int]) -> int:
    with closing(Classic(port)) as client:
        return sum(int(struct.unpack_from(">I", client.load(unit), DATA)[0]) for unit in units)


def run_guests(guests: list[Node], workload: Workload, rounds: int) -> float:
    listing = make_guest(guests[0].folder / "guest.bin", workload.steps, workload.units, rounds, RECORD)
    began = time.monotonic()
    for guest in guests:
        guest.send(f"ipl {listing}")
    for guest in guests:
        assert guest.expect(WAIT, 120)[1] == "D02E", guest.log()
    return time.monotonic() - began


def measure(setup: Setup, workload: Workload, volume: Path, rtt: float) -> float:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as running:
        shutil.copy(volume, folder)
        port = free_port()
        subprocess.run(hercplex("keygen", f"{folder}/key"), check=True)
        access = "SHRDKEY key\nSHRDALLOW 127.0.0.1\n" * setup.keyed
        running.callback(Path(f"/tmp/hercules_shared.{port}").unlink, missing_ok=True)
        running.enter_context(Node(folder, f"{MACHINE}{access}SHRDPORT {port}\n0100 3390 {volume.name}\n", "server",
                                   setup.server))
        await_port(port)
        disk = f"0100 3390 127.0.0.1:{slow_relay(port, rtt / 2000) if rtt else port}{' key=key' * setup.keyed}\n"
        guests = [running.enter_context(Node(folder, MACHINE + disk, f"guest{number}", setup.clients))
                  for number in range(workload.guests)]
        run_guests(guests, workload, 1 if workload.once else len(workload.units))
        rounds, seconds = 10, 0.0
        if workload.once:
            rounds = len(workload.units) // (8 if rtt else 1)
            seconds = run_guests(guests, workload, rounds)
        while not workload.once and seconds < LEAST_SECONDS:
            rounds *= 10 if seconds < LEAST_SECONDS / 8 else 3
            before = total(port, workload.units)
            seconds = run_guests(guests, workload, rounds)
            assert total(port, workload.units) - before == (ADD_ONE in workload.steps) * rounds * len(guests)
    return rounds * len(guests) / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rtt", type=float, default=0, help="milliseconds of round trip to add")
    parser.add_argument("--cckd", action="store_true", help="use a compressed image")
    parser.add_argument("workloads", nargs="*", default=list(WORKLOADS), metavar="WORKLOAD")
    options = parser.parse_args()
    print("".join(f"{name:>12}" for name in ("", *SETUPS)))
    with tempfile.TemporaryDirectory() as folder:
        volume = Path(folder, "disk.cckd" if options.cckd else "disk.ckd")
        fill(volume, options.cckd)
        for name in options.workloads:
            rates = [measure(setup, WORKLOADS[name], volume, options.rtt) for setup in SETUPS.values()]
            print(f"{name:12}" + "".join(f"{rate:12.0f}" for rate in rates), flush=True)


if __name__ == "__main__":
    main()
