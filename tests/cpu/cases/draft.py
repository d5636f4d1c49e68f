"""Builds one case: a machine state, and instructions whose operands mostly make sense in it."""
import re

from cpu.cases import values
from cpu.cases.machine import (ADDRESSING, AFP_REGISTERS, ARENA, BOUNDARY, CODE_PAGES, DAT, ESA390, KEY, LIBRARY, PER,
                               PROBLEM, S370, SLOT, STORAGE_SIZE, WINDOW, WINDOW_SIZE, Z, Case)
from cpu.cases.system import ALETS, SECONDARY_ALETS, real_address, system_of
from cpu.cases.table import layout, rows_of

PRIMARY, ACCESS_REGISTER, SECONDARY, HOME = range(4)
FLOATS = {"hfp": values.hexadecimal, "bfp": values.binary, "dfp": values.decimal}
ALL_ONES = (1 << 64) - 1


class Draft:
    def __init__(self, rng, arch):
        self.rng, self.arch, self.system, self.rows = rng, arch, system_of(arch), rows_of(arch)
        self.case = Case(arch, data=bytearray(rng.randbytes(WINDOW_SIZE)), start=SLOT + 2 * rng.randint(0, 15))
        self.free = rng.sample(range(1, 16), 15)  # registers that no instruction has named yet
        self.form, self.spaces, self.translation = rng.choice(self.system.formats), (0, 1, 2), None
        self.float_operand = None
        self.bits = {S370: 24, ESA390: rng.choice((24, 31)), Z: rng.choice((24, 31, 64))}[arch]
        case = self.case
        case.gr = [values.integer(rng) for _ in range(16)]
        case.fpr = [rng.getrandbits(64) for _ in range(16)]
        case.ar = [rng.getrandbits(32) for _ in range(16)]
        case.mask |= rng.getrandbits(6) << 40 | ADDRESSING[self.bits] | PROBLEM * self.chance(0.3)
        case.cr[0] = self.form[0] | AFP_REGISTERS * (arch != S370 and self.chance(0.96))
        case.cr[8] = rng.getrandbits(16)
        self.load_spaces()
        if self.chance(0.35):
            self.translate()
        else:
            case.basic_control = arch == S370 and self.chance(0.5)
        if self.chance(0.08):
            self.vary_keys()

    def chance(self, probability):
        return self.rng.random() < probability

    # The surroundings.

    def load_spaces(self):
        for register, space in zip((1, 7, 13), self.spaces):
            self.case.cr[register] = self.rng.choice(self.system.designations[self.form, space])
        if self.arch != S370:
            self.case.cr[0] |= 0x00010000 * (self.arch == ESA390)
            self.case.cr[5] = self.system.second_entry(self.spaces[0])
            self.case.cr[2] = self.system.unit_controls

    def translate(self, mode=None):
        """Turns DAT on."""
        modes = (PRIMARY, PRIMARY, SECONDARY) if self.arch == S370 else (PRIMARY, PRIMARY, ACCESS_REGISTER, SECONDARY,
                                                                         HOME)
        self.translation = self.rng.choice(modes) if mode is None else mode
        self.case.mask = self.case.mask & ~(3 << 46) | DAT | self.translation << 46
        self.case.basic_control = False
        space = self.spaces[{SECONDARY: 1, HOME: 2}.get(self.translation, 0)]
        self.case.second_half = real_address(space, BOUNDARY)
        if self.translation == ACCESS_REGISTER:
            self.case.ar = [self.alet() if self.chance(0.15) else self.rng.choice((0, 2, 3)) for _ in range(16)]
        if mode is None and self.chance(0.25):
            self.damage_translation(space)

    def alet(self):
        return self.rng.choice(ALETS) ^ self.chance(0.1) << self.rng.randrange(32)

    def flip(self, address, size, bits):
        """Inverts some bits, all within one word, of a table entry."""
        if size == 2:
            address, bits = address & ~3, bits << (0 if address & 2 else 16)
        elif size == 8:
            address, bits = (address, bits >> 32) if bits >> 32 else (address + 4, bits)
        self.case.patches[address] = self.case.patches.get(address, self.system.get(address)) ^ bits

    def damage_translation(self, space):
        rng, system = self.rng, self.system
        key = self.form, space, rng.choice((BOUNDARY - (1 << self.form[1]), BOUNDARY))
        if self.chance(0.6):
            size, bits = (2, (4, 8, 8, 2, 1)) if self.arch == S370 else (system.word, (0x400, 0x400, 0x200, 0x200,
                                                                                       0x800))
            self.flip(system.page_entry[key], size, rng.choice(bits))
        else:
            bits = {S370: (1, 1, 4, 2, 0xF0000000, 0x01000000), ESA390: (0x20, 0x20, 0xF, 1 << 31),
                    Z: (0x20, 0x20, 0x200, 4, 8)}[self.arch]
            self.flip(system.segment_entry[key], system.word, rng.choice(bits))

    def vary_keys(self):
        keys = [self.rng.choice((KEY << 4, KEY << 4 | 8, 0x30, 0x38, 0x90, 0x98)) for _ in self.case.keys]
        self.case.keys = bytes(keys if self.arch == S370 else (keys[index & ~1] for index in range(len(keys))))
        if self.arch != S370 and self.chance(0.5):
            self.case.cr[0] |= 0x01000000  # storage-protection override

    def record_events(self):
        """Turns PER on, for a range that ends near the code or the data."""
        rng, case = self.rng, self.case
        case.mask |= PER
        case.basic_control = False
        case.cr[9] = rng.getrandbits(3) << 29 | rng.getrandbits(1) << 23  # the peer lacks register-alteration events
        case.cr[10:12] = (rng.choice((0, SLOT + rng.randrange(64), WINDOW + rng.randrange(WINDOW_SIZE), ARENA + 0x4000))
                          for _ in range(2))

    def supervisor(self, probability=0.93):
        self.case.mask = self.case.mask & ~PROBLEM | PROBLEM * (not self.chance(probability))

    def fill_floats(self, radix, sizes):
        """Loads every floating-point register with numbers, some of them close to one another."""
        rng, make, size = self.rng, FLOATS[radix], self.rng.choice(sizes)
        numbers = [make(rng, size) for _ in range(5)]
        numbers += [
            numbers[0] ^ rng.getrandbits(1) << 8 * size - 1 ^ rng.getrandbits(rng.choice((1, 4, 12))) for _ in range(2)
        ]
        for r in range(16):
            number = rng.choice(numbers)
            if size == 4:
                self.case.fpr[r] = number << 32 | rng.getrandbits(32)
            elif size == 8:
                self.case.fpr[r] = number
            elif not r & 2:
                self.case.fpr[r], self.case.fpr[r + 2] = divmod(number, 1 << 64)
        self.float_operand = lambda: rng.choice(numbers).to_bytes(size, "big")
        if self.arch != S370:
            masks, flags = rng.getrandbits(5) * self.chance(0.4), rng.choice((0, 1, rng.getrandbits(5)))
            self.case.fpc = masks << 27 | flags << 19 | rng.choice(
                (0, rng.randrange(4))) | (self.arch == Z) * rng.randrange(8) << 4

    # Registers and addresses.

    def claim(self, *registers):
        self.free = [r for r in self.free if r not in registers]

    def take(self, value=None):
        """A register of its own."""
        r = self.free.pop()
        if value is not None:
            self.case.gr[r] = value & ALL_ONES
        return r

    def pair(self, first, second):
        """An even-odd pair of its own; on occasion the odd register is named, which is wrong."""
        r = next(r for r in self.free if r % 2 == 0 and r + 1 in self.free)
        self.claim(r, r + 1)
        self.case.gr[r:r + 2] = first, second
        return r + self.chance(0.02)

    def with_noise(self, value, width=None):
        """Fills the bits that the addressing mode ignores."""
        width = width or self.bits
        return (value % (1 << width) | (self.rng.getrandbits(64) << width if self.chance(0.5) else 0)) & ALL_ONES

    def length(self, count):
        return self.with_noise(count, 64 if self.bits == 64 else 32)

    def place(self, length=8, boundary=None):
        """An address for an operand: usually within the window, and often across or next to the page boundary."""
        rng, kind = self.rng, self.rng.random()
        if kind < 0.02:
            address = rng.choice((ARENA, BOUNDARY + 0x2000, STORAGE_SIZE, LIBRARY, 0x1000)) - rng.randint(0, length)
        elif kind < 0.25:
            address = BOUNDARY - rng.randint(0, min(length, 256))
        else:
            address = WINDOW + rng.randint(0, max(0, WINDOW_SIZE - length))
        boundary = boundary or rng.choice((1, 4, 8, 8, 16, 16))
        return address - address % boundary if self.chance(0.97) else address

    def filled(self, content, boundary=None):
        address = self.place(len(content), boundary)
        self.case.put(address, content)
        return address

    def apart(self, other, length, boundary=1):
        """A place that does not overlap another of the same length, in any space that an access register names."""
        self.case.ar = [0 if alet in SECONDARY_ALETS else alet for alet in self.case.ar]
        places = (self.place(length, boundary) for _ in range(8))
        return next((address for address in places if abs(address - other) >= length),
                    (other + 0x400) // boundary * boundary)

    def landing(self):
        """The target of a branch."""
        return CODE_PAGES + self.rng.choice((0x100, 0x1100)) + 2 * self.rng.randrange(0x600)

    def next_address(self):
        return self.case.start + sum(len(text) for _, text in self.case.steps)

    def point(self, row, address, operand="2"):
        """The base, index and displacement fields that yield an address."""
        fields = layout(row.format)
        displacement = self.rng.randint(-1 << 19, (1 << 19) -
                                        1) if "dh" in fields and self.arch == Z else values.bits(self.rng, 12)
        index = self.take() if "x2" in fields and self.chance(0.4) else 0
        base = self.take(self.with_noise(address - displacement - (self.case.gr[index] if index else 0)))
        if index and self.chance(0.1):
            self.case.gr[index], base = self.with_noise(address - displacement), 0
        return {"b" + operand: base, "d" + operand: displacement, "dh": displacement >> 12, "x2": index}

    # Instructions.

    def register(self, row):
        if row.family in ("float", *FLOATS) and self.chance(0.93):
            sparse = self.arch == S370 or not self.case.cr[0] & AFP_REGISTERS
            return self.rng.randrange(16) & (6 if sparse else 15) & (13 if "X" in row.mnemonic else 15)
        return self.rng.randrange(16) & self.rng.choice((14, 14, 15))

    def operand(self, row, length):
        if self.float_operand and row.family in ("float", *FLOATS):
            return self.float_operand()
        if length > 8:
            return values.text(self.rng, length) if self.chance(0.5) else self.rng.randbytes(length)
        known = self.rng.choice(self.case.gr) if self.chance(0.3) else values.integer(self.rng)
        return (known.to_bytes(8, "big") * 2)[self.rng.choice((0, 4)):][:8]

    def fields(self, row, given):
        rng, fields = self.rng, {}
        for name, (_, width) in layout(row.format).items():
            if name[0] in "iml" and name not in given:
                fields[name] = rng.getrandbits(width) >> rng.choice(
                    (0, 0, 3)) if name[0] != "i" else values.bits(rng, width)
        fields["m4"] = 0
        fields |= given
        length, address = max(8, fields.get("l", 0) + 1), None
        for operand in "12":
            if "b" + operand in layout(row.format) and "b" + operand not in fields:
                address = fields.get("address" +
                                     operand) or (address + rng.randint(-9, 9) if address and self.chance(0.25) else
                                                  self.filled(self.operand(row, length)))
                fields |= self.point(row, address, operand)
        if "rel" in layout(row.format) and "rel" not in fields:
            target = self.landing() if "BRANCHES" in row.traits else self.filled(self.operand(row, 8))
            fields["rel"] = (target - self.next_address()) // 2
        for name in "r1", "r2", "r3":
            if name in layout(row.format):
                r = fields.setdefault(name, self.register(row))
                self.claim(r, r | 1)
        return fields

    def add(self, row, **given):
        """Appends an instruction. `address1` and `address2` stand for base, index and displacement."""
        row = self.rows[row] if isinstance(row, str) else row
        if row.family in ("float", *FLOATS) and not self.float_operand:
            sizes = [size for letter, size in zip("EDX", (4, 8, 16)) if letter in re.sub("^D|^TD", "", row.mnemonic)]
            self.fill_floats(row.family if row.family in FLOATS else self.rng.choice(("hfp", "bfp")), sizes or [8])
        fields = self.fields(row, given)
        self.case.steps.append((row.mnemonic, row.encode(**fields)))
        return fields

    def add_to_completion(self, row, **given):
        """For an instruction that may stop after any amount, with condition code 3."""
        self.add(row, **given)
        again = self.rows["BRC"].encode(r1=1, rel=-row.length // 2)
        self.case.steps[-1] = (row.mnemonic, self.case.steps[-1][1] + again)
