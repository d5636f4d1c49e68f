"""Well-formed dictionaries for COMPRESSION CALL, grown at random. Each lies just before its expansion dictionary."""
import functools
import random
import struct
from dataclasses import dataclass

from cpu.cases.machine import LIBRARY

LETTERS = bytes(range(0xC1, 0xC1 + 40))


@dataclass
class Entry:
    index: int
    symbol: bytes
    further: bytes = b""


class Dictionary:
    def __init__(self, address, bits, long_siblings):
        self.address, self.bits, self.long_siblings = address, bits, long_siblings
        self.translations_offset = 16 << bits
        self.rng, self.used = random.Random(address), 256
        self.compression, self.expansion = [bytes(8)] * (1 << bits), [bytes(8)] * (1 << bits)
        self.entries = [Entry(letter, bytes([letter])) for letter in LETTERS[:4]]
        for entry in self.entries:  # grows as it goes
            self.describe(entry, self.grow(entry))

    def grow(self, parent):
        """Gives an entry children, and returns them in runs: its own, then each sibling descriptor's."""
        rng, runs = self.rng, [[]]
        most = 1 if len(parent.further) > 1 else rng.choice((1, 2, 3, 5, 6, 12, 13, 20, 40))
        if self.used + 50 > 1 << self.bits or not parent.index % 5 and parent.index > 255 or len(
                parent.symbol) > 1 and rng.random() < 0.5:
            return runs
        for letter in rng.sample(LETTERS, most):
            if len(runs[-1]) == (5 - len(parent.further) if len(runs) == 1 else 14 if self.long_siblings else 7):
                runs.append([])
                self.used += 1
            further = bytes(rng.choices(LETTERS, k=rng.choice((0, 0, 0, 1, 1, 2, 4))))
            child = Entry(self.used, parent.symbol + bytes([letter]) + further, further)
            added, self.used = child.symbol[len(parent.symbol):], self.used + 1
            if len(child.symbol) <= 7:
                self.expansion[child.index] = bytes([len(child.symbol)]) + child.symbol.ljust(7, b"\0")
            else:
                self.expansion[child.index] = struct.pack(">H5sB", len(added) << 13 | parent.index, added,
                                                          len(parent.symbol))
            runs[-1].append(child)
            self.entries.append(child)
        return runs

    def describe(self, entry, runs):
        """Every child is marked for examination, except some that have nothing to show."""
        def letters(run):
            return bytes(child.symbol[len(entry.symbol)] for child in run)

        def examine(run, width):
            return sum(1 << width - 1 - at for at, child in enumerate(run[:width]) if child.further or child.index % 5)

        own, more = runs[0], len(runs) > 1
        head = (len(own) + more) << 21 | examine(own, 5) << 16 | len(entry.further) << 13 | (own[0].index if own else 0)
        if more:
            head |= examine(runs[1][12 if self.long_siblings else 5:], 2) << 14
        self.compression[entry.index] = head.to_bytes(3, "big") + (entry.further + letters(own)).ljust(5, b"\0")
        for run in runs[1:]:
            index, last, text = run[0].index - 1, run is runs[-1], letters(run).ljust(14, b"\0")
            if self.long_siblings:
                self.compression[index] = (
                    (len(run) if last else 15) << 12 | examine(run, 12)).to_bytes(2, "big") + text[:6]
                self.expansion[index] = text[6:]
            else:
                self.compression[index] = bytes([len(run) * last << 5 | examine(run, 5)]) + text[:7]

    def image(self):
        """A symbol-translation table follows, where its offset can reach."""
        count = 1 << self.bits if self.bits < 12 else 0
        return b"".join(self.compression + self.expansion + [(index * 77 % count).to_bytes(2, "big")
                                                             for index in range(count)])

    def text(self, rng):
        return b"".join(
            rng.choice(self.entries).symbol[:rng.choice((99, 99, 99, -1))] for _ in range(rng.randrange(20)))[:200]

    def symbols(self, rng, first_bit):
        indexes = [rng.choice((rng.choice(self.entries).index, rng.randrange(256))) for _ in range(rng.randrange(16))]
        digits = "1" * first_bit + "".join(f"{index:0{self.bits}b}" for index in indexes)
        return bytes(int(digits[at:at + 8].ljust(8, "0"), 2) for at in range(0, len(digits), 8))


@functools.cache
def all_dictionaries():
    first = LIBRARY + 0x10000
    return [Dictionary(first, 9, False), Dictionary(first + 0x3000, 10, True), Dictionary(first + 0x8000, 11, False),
            Dictionary(first + 0x11000, 12, True)]
