"""One client of the history test: worker.py leased|classic NAME HOST PORT SEED, in the test's folder.

It runs random channel programs until a file named `stop` appears, and notes each in NAME.history."""
import itertools
import json
import os
import random
import struct
import sys
import time

from shrd import wire
from shrd.rig import UNITS, Puppet, Refused, value

CONTESTED = UNITS[:4]


class Leased:
    def __init__(self, name, host, port):
        self.puppet = Puppet(".", name, f"{host}:{port}", "timeout=2")

    def begin(self, forecast):
        self.puppet.do(f"begin -1 {forecast}")

    def get(self, unit):
        return self.puppet.get(unit)

    def put(self, unit, number):
        self.puppet.do(f"write {unit} {wire.DATA} {value(number).hex()}")

    def set_reserve(self, reserved):
        self.puppet.do("reserve" if reserved else "release")

    def end(self):
        self.puppet.do("end")

    def recover(self):
        self.puppet.do("reset")


class Classic:
    """Caches what it reads and relies on purge lists, as Hercules does."""

    def __init__(self, _, host, port):
        self.host, self.port, self.client, self.cache = host, port, None, {}

    def begin(self, _):
        self.client = self.client or wire.Classic(self.port, host=self.host, timeout=3)
        reply = self.client.ok(wire.START)
        if reply.code == wire.PURGE:
            for unit in [unit for unit, in struct.iter_unpack(">I", reply.data)] or list(self.cache):
                self.cache.pop(unit, None)

    def get(self, unit):
        if unit not in self.cache:
            self.cache[unit], = struct.unpack_from(">Q", self.client.read(unit), wire.DATA)
        return self.cache[unit]

    def put(self, unit, number):
        self.client.write(unit, wire.DATA, value(number))
        self.cache[unit] = number

    def set_reserve(self, reserved):
        self.client.ok(wire.RESERVE if reserved else wire.RELEASE)

    def end(self):
        self.client.ok(wire.END)

    def recover(self):
        if self.client:
            self.client.close()
        self.client, self.cache = None, {}
        time.sleep(0.02)


def run_program(client, chance, fresh, note):
    units = chance.sample(CONTESTED, chance.choice((1, 2)))
    kind = chance.choices(("read", "write", "unforecast", "reserve"), (12, 3, 1, 1))[0]
    program = {"began": time.monotonic(), "writes": []}
    client.begin("" if kind == "unforecast" else kind)
    if kind == "reserve":
        client.set_reserve(True)
    program["reads"] = [(unit, client.get(unit)) for unit in units]
    if kind == "reserve":  # the reserve alone must keep these two programs together
        client.end()
        client.begin("write")
    if kind != "read":
        program["writes"] = [(unit, next(fresh)) for unit in units]
        note(program)
    for unit, number in program["writes"]:
        client.put(unit, number)
    if kind == "reserve":
        client.set_reserve(False)
    client.end()
    note(program | {"ended": time.monotonic()})


def main(kind, name, host, port, seed):
    client = {"leased": Leased, "classic": Classic}[kind](name, host, int(port))
    chance, fresh = random.Random(seed), itertools.count(int(seed) << 32)
    with open(f"{name}.history", "ab", buffering=0) as history:
        while not os.path.exists("stop"):
            try:
                run_program(client, chance, fresh, lambda entry: history.write(b"\n" + json.dumps(entry).encode()))
            except (Refused, OSError):
                client.recover()
            time.sleep(chance.choice((0, 0, 0, 0.01)))


if __name__ == "__main__":
    main(*sys.argv[1:])
