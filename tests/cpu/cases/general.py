"""Recipes for general instructions."""
from cpu.cases import values
from cpu.cases.machine import LIBRARY, Z
from cpu.cases.recipes import recipe
from cpu.cases.table import layout


def branch(draft, row):
    """For any row that branches to an address in registers."""
    target = draft.landing() + draft.chance(0.02)
    if "b2" in layout(row.format):
        draft.add(row, address2=target)
    else:
        draft.add(row, r2=draft.take(draft.with_noise(target)) * draft.chance(0.9))


@recipe("BSM BASSM", first=True)
def branch_and_set_mode(draft, row):
    mode = draft.rng.choice((0, 1 << 31, draft.arch == Z))
    draft.add(row, r2=draft.take(draft.landing() | mode) * draft.chance(0.9))


@recipe("MC")
def monitor_call(draft, row):
    draft.add(row, i8=draft.rng.randrange(17))


@recipe("CS CSY CSG CDS CDSY CDSG", first=True)
def compare_and_swap(draft, row):
    size = 8 if "G" in row.mnemonic else 4
    r1 = draft.pair(values.integer(draft.rng), values.integer(draft.rng))
    registers = draft.case.gr[r1:r1 + 1 + ("D" in row.mnemonic)]
    old = b"".join((value % (1 << 8 * size)).to_bytes(size, "big") for value in registers)
    draft.add(row, r1=r1, address2=draft.filled(old if draft.chance(0.6) else old[::-1], len(old)))


@recipe("D DR DL DLR DLG DLGR", first=True)
def divide(draft, row):
    high = draft.rng.choice((0, 0, (1 << 64) - 1, draft.rng.getrandbits(8), values.integer(draft.rng)))
    draft.add(row, r1=draft.pair(high, values.integer(draft.rng)))


@recipe("TRT TRTR")
def translate_and_test(draft, row):
    table = bytes(draft.rng.getrandbits(8) * draft.chance(0.02) for _ in range(256))
    draft.add(row, address2=draft.filled(table))


@recipe("CLC")
def compare_logical(draft, row):
    content = values.text(draft.rng, draft.rng.choice((draft.rng.randint(1, 17), draft.rng.randint(1, 256))))
    draft.add(row, l=len(content) - 1, address1=draft.filled(content), address2=draft.filled(similar(draft, content)))


def similar(draft, content):
    changed = bytearray(content)
    if changed and draft.chance(0.6):
        changed[draft.rng.randrange(len(changed))] = draft.rng.getrandbits(8)
    return bytes(changed)


def some_length(draft, unit=1):
    length = draft.rng.choice((0, draft.rng.randint(1, 8), draft.rng.randint(1, 40), draft.rng.randint(1, 300)))
    return length - length % unit if draft.chance(0.95) else length


def two_strings(draft, unit=1):
    """The address and length of two operands that begin alike."""
    content = values.text(draft.rng, 300)
    lengths = [some_length(draft, unit)] * 2 if draft.chance(0.3) else [some_length(draft, unit) for _ in range(2)]
    first = draft.filled(content[:lengths[0]], 1)
    second = first + draft.rng.randint(-3, 3) if draft.chance(0.15) else draft.filled(
        similar(draft, content[:lengths[1]]), 1)
    return (draft.with_noise(first), lengths[0]), (draft.with_noise(second), lengths[1])


@recipe("MVCL CLCL", first=True)
def long_operands(draft, row):
    (first, first_length), (second, second_length) = two_strings(draft)
    pad = draft.rng.choice((0, 0x40, 0xFF))
    draft.case.ar = [draft.case.ar[1]] * 16  # overlap is not recognized between different ALETs
    draft.add(row, r1=draft.pair(first, draft.with_noise(first_length, 24)),
              r2=draft.pair(second, draft.with_noise(pad << 24 | second_length, 32)))


@recipe("MVCLE CLCLE MVCLU CLCLU", first=True)
def long_extended(draft, row):
    operands = two_strings(draft, 2 if row.mnemonic.endswith("U") else 1)
    if row.mnemonic.startswith("M"):  # overlap is unpredictable
        operands = operands[0], (LIBRARY + draft.rng.randrange(0x2000), operands[1][1])
    r1, r3 = (draft.pair(address, draft.length(length)) for address, length in operands)
    draft.add_to_completion(row, r1=r1, r3=r3, address2=draft.rng.choice((0x10000, 0x4040, 0xFF01)))


@recipe("CKSM", first=True)
def checksum(draft, row):
    length = some_length(draft)
    r2 = draft.pair(draft.with_noise(draft.filled(draft.operand(row, length))), draft.length(length))
    draft.add_to_completion(row, r1=draft.take(), r2=r2)


@recipe("SRST SRSTU CLST MVST", alone=True)
def string(draft, row):
    end = draft.rng.choice((b"\xFE\xFE", b"\0\xFE")) if row.mnemonic == "SRSTU" else b"\xFE"
    draft.case.gr[0] = draft.with_noise(int.from_bytes(end, "big") | draft.chance(0.03) << 16, 32)
    content = values.text(draft.rng, some_length(draft, len(end)))
    second = draft.filled(content + end, 1)
    if row.mnemonic.startswith("SRST"):
        first = second + draft.rng.choice(
            (len(content), len(content) + len(end), len(content) + 8, 0, len(content) // 4 * 2))
    elif row.mnemonic == "CLST":
        first = draft.filled(similar(draft, content) + end, 1)
    else:
        first = draft.apart(second, len(content) + 1)
    draft.add_to_completion(row, r1=draft.take(draft.with_noise(first)), r2=draft.take(draft.with_noise(second)))


@recipe("MVCIN", first=True)
def move_inverse(draft, row):
    length = draft.rng.randint(1, 200)
    second = draft.place(length, 1)
    draft.add(row, l=length - 1, address1=draft.apart(second, length), address2=second + length - 1)


@recipe("CSST", first=True)
def compare_and_swap_and_store(draft, row):
    rng = draft.rng
    draft.claim(1)
    function, characteristic = rng.choice((0, 1, 2, 0, 1, 2, 3)), rng.choice((0, 1, 2, 3, 4, 5))
    draft.case.gr[0] = draft.with_noise(characteristic << 8 | function, 16)
    draft.case.gr[1] = draft.with_noise(draft.place(32, 16) | rng.getrandbits(4))
    r3 = draft.pair(values.integer(rng), values.integer(rng))
    old = b"".join(value.to_bytes(8, "big") for value in draft.case.gr[r3:r3 + 2])[4 * (function == 0):]
    draft.add(row, r3=r3, address1=draft.filled(old if draft.chance(0.7) else old[::-1], 16),
              address2=draft.place(16, 16))


@recipe("RNSBG ROSBG RXSBG")
def rotate_and_combine(draft, row):
    draft.add(row, i3=draft.rng.getrandbits(8) & 0xBF, i4=draft.rng.getrandbits(6))


@recipe("RISBG RISBGN RISBHG RISBLG")
def rotate_and_insert(draft, row):
    width = 5 if row.mnemonic[4] in "HL" else 6
    draft.add(row, i3=draft.rng.getrandbits(width), i4=draft.rng.getrandbits(width) | draft.rng.getrandbits(1) << 7)


@recipe("LAA LAAG LAAL LAALG LAN LANG LAO LAOG LAX LAXG", first=True)
def load_and_operate(draft, row):
    """An unaligned operand can hang the peer."""
    draft.add(row, address2=draft.filled(draft.operand(row, 8), 8) & ~7)
