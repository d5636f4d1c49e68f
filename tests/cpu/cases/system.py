"""The tables around a case: translation, address spaces, access lists and linkage.

Spaces 0 and 2 swap the two pages above BOUNDARY; space 1 maps them in order. All map code and the library in place.
"""
import functools
import random

from cpu.cases.dictionaries import all_dictionaries
from cpu.cases.machine import ARENA, BACKGROUND, BOUNDARY, CODE_PAGES, LIBRARY, S370, SLOT, TABLES, Z

SPACES = 3
# S/370 has four formats: the bits of control register 0, of a page and of a segment.
FORMATS_370 = ((0x00800000, 12, 16), (0x00400000, 11, 16), (0x00900000, 12, 20), (0x00500000, 11, 20))
FORMAT_390, FORMAT_Z = (0x00B00000, 12, 20), (0, 12, 20)
ENTRY_POINT = SLOT + 32  # of every PROGRAM CALL
ENTRIES = 8
ALETS = (0, 1, 2, 3, 4, 5, 6, 7, 0x01000002, 0x01000003, 0x01000004)
SECONDARY_ALETS = (1, 4, 0x01000004)


def real_address(space, virtual):
    return virtual ^ 0x1000 if space != 1 and virtual >= BOUNDARY else virtual


class System:
    """One architecture's tables. Entry and origin attributes are real addresses."""

    def __init__(self, arch):
        self.arch, self.image = arch, bytearray()
        self.formats = FORMATS_370 if arch == S370 else (FORMAT_Z,) if arch == Z else (FORMAT_390,)
        self.word = 8 if arch == Z else 4
        self.segment_entry, self.page_entry, self.region_entries = {}, {}, {}
        self.designations = {(form, space): self.translation_tables(form, space)
                             for form in self.formats for space in range(SPACES)}
        self.address_space_tables()
        assert TABLES + len(self.image) <= ARENA

    def allocate(self, content, boundary):
        self.image += bytes(-len(self.image) % boundary) + content
        return TABLES + len(self.image) - len(content)

    def set(self, address, value, size=4):
        self.image[address - TABLES:address - TABLES + size] = value.to_bytes(size, "big")

    def get(self, address):
        return int.from_bytes(self.image[address - TABLES:address - TABLES + 4], "big")

    def translation_tables(self, form, space):
        """Returns designations: in z/Architecture, one for each level of table."""
        _, page_bits, segment_bits = form
        size, pages = 2 if self.arch == S370 else self.word, 1 << segment_bits - page_bits
        invalid_page = {11: 4, 12: 8}[page_bits] if self.arch == S370 else 0x400
        count, invalid = (256, 1) if self.arch == S370 else (512, 0x20)
        segments, page_tables = self.allocate(invalid.to_bytes(self.word, "big") * count, 4096), {}
        for virtual in (page for first, end in ((0, 0x2000), (CODE_PAGES, CODE_PAGES + 0x2000), (LIBRARY, TABLES),
                                                (ARENA, BOUNDARY + 0x2000))
                        for page in range(first, end, 1 << page_bits)):
            index = virtual >> segment_bits
            if index not in page_tables:
                page_tables[index] = self.allocate(invalid_page.to_bytes(size, "big") * pages, 2048)
                length = 0xF0000000 if self.arch == S370 else 0 if self.arch == Z else 0xF
                self.set(segments + index * self.word, page_tables[index] | length, self.word)
            entry = page_tables[index] + (virtual >> page_bits) % pages * size
            self.set(entry, real_address(space, virtual) >> (8 if self.arch == S370 else 0), size)
            self.segment_entry[form, space, virtual] = segments + index * self.word
            self.page_entry[form, space, virtual] = entry
        if self.arch != Z:
            return [segments | (0x0F000000 if self.arch == S370 else 0x1F)]
        designations = [segments]
        for level in 4, 8, 12:
            table = self.allocate((0x20 | level).to_bytes(8, "big") * 512, 4096)
            self.set(table, designations[-1] & ~0xFFF | level, 8)
            self.region_entries.setdefault(space, []).append(table)
            designations.append(table | level)
        return designations

    def address_space_tables(self):
        """Space n has the number n and the authorization index 1, in the first format. Every LX below 4 leads to one
        entry table, whose even entries stay in their space and whose second half stacks."""
        self.second_size = 16 if self.arch == S370 else 64
        self.authorities = self.allocate(b"\xFF" * 16, 16)
        self.entries = self.allocate(bytes(32 * ENTRIES), 64)
        self.linkages = self.allocate((self.entries | 1).to_bytes(4, "big") * 4 + b"\x80\0\0\0" * 28, 128)
        self.access_list = self.allocate(bytes(128), 128)
        self.unit_controls = self.allocate(bytes(16) + self.access_list.to_bytes(4, "big") + bytes(44), 64)
        self.seconds = self.allocate(b"\x80\0\0\0" * (16 * self.second_size), 4096)
        self.firsts = self.allocate(self.seconds.to_bytes(4, "big") + b"\x80\0\0\0" * 1023, 4096)
        self.linkage_designation = 0x80000000 | self.linkages
        for space in range(SPACES):
            designation = self.designations[self.formats[0], space][0]
            words = [self.authorities, 0x00010010] + {
                S370: [designation, self.linkage_designation],
                Z: [0, designation, self.access_list, 7, self.linkage_designation] + [0] * 9,
            }.get(self.arch, [designation, self.linkage_designation, self.access_list, 7] + [0] * 10)
            self.set_words(self.second_entry(space), words)
        for index, flags in enumerate((0, 0, 0, 0, 0, 0x02000000, 0x01000005, 0x80000000)):
            self.set_words(self.access_list + 16 * index, (flags, 0, self.second_entry(index % SPACES), 7))
        for index in range(ENTRIES):
            space, control = index % 2, 0x80800000 if index >= ENTRIES // 2 else 0x00800000
            keys, entry = 0xFFFF0000 | space, ENTRY_POINT | (index & 2 and self.arch != S370) << 31
            words = [keys, entry, 0xABCD0000 + index, 0x00C00000]
            if self.arch == Z:
                words = [0, entry, keys, 0x00C00000, control, self.second_entry(space), 0x1234, 0xABCD0000 + index]
            elif self.arch != S370:
                words += [control, self.second_entry(space)]
            self.set_words(self.entry(index), words)

    def set_words(self, address, words):
        for index, word in enumerate(words):
            self.set(address + 4 * index, word)

    def second_entry(self, space):
        return self.seconds + space * self.second_size

    def entry(self, index):
        return self.entries + index * (16 if self.arch == S370 else 32)

    @functools.cached_property
    def constants(self):
        """Noise, with the dictionaries in it."""
        content = bytearray(random.Random(0).randbytes(TABLES - BACKGROUND))
        for dictionary in all_dictionaries():
            at, image = dictionary.address - BACKGROUND, dictionary.image()
            content[at:at + len(image)] = image
        return content

    def library(self, address, length):
        return int.from_bytes(self.constants[address - BACKGROUND:address - BACKGROUND + length], "big")

    def surroundings(self):
        return {BACKGROUND: self.constants, TABLES: self.image}


system_of = functools.cache(System)
