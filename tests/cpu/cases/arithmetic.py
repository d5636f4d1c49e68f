"""Recipes for decimal and floating-point instructions."""
from cpu.cases import values
from cpu.cases.machine import Z
from cpu.cases.recipes import recipe


def decimal_length(draft):
    return draft.rng.choice((draft.rng.randint(1, 4), draft.rng.randint(1, 9), draft.rng.randint(1, 16)))


@recipe("AP SP CP ZAP")
def decimal_sum(draft, row):
    lengths = decimal_length(draft), decimal_length(draft)
    first = values.packed(draft.rng, lengths[0])
    second = (bytes(16) + first)[-lengths[1]:] if draft.chance(0.15) else values.packed(draft.rng, lengths[1])
    address1 = draft.filled(first, 1)
    address2 = address1 + lengths[0] - lengths[1] if draft.chance(0.1) else draft.apart(address1, 16)
    draft.case.put(address2, second)
    draft.add(row, l1=lengths[0] - 1, l2=lengths[1] - 1, address1=address1, address2=address2)


@recipe("MP DP")
def decimal_product(draft, row):
    rng = draft.rng
    short = rng.randint(1, 8) + draft.chance(0.02)
    long = rng.randint(short + draft.chance(0.98), 16)
    most = 2 * (long - short) - 1 + (rng.randint(0, 2 * short) if row.mnemonic == "DP" or draft.chance(0.1) else 0)
    address1 = draft.filled(values.packed(rng, long, max(most, 1)), 1)
    address2 = draft.apart(address1, 16)
    draft.case.put(address2, values.packed(rng, short))
    draft.add(row, l1=long - 1, l2=short - 1, address1=address1, address2=address2)


@recipe("SRP")
def shift_and_round(draft, row):
    rng, length = draft.rng, decimal_length(draft)
    shift = rng.choice((rng.randint(-3, 3), rng.randint(-2 * length, 2 * length), rng.randrange(64)))
    draft.add(row, l1=length - 1, l2=rng.choice((0, 5, 5, rng.randrange(11))),
              address1=draft.filled(values.packed(rng, length), 1), address2=0x1000 + shift)


@recipe("CVB CVBY CVBG")
def convert_to_binary(draft, row):
    length, limit = (16, 1 << 63) if row.mnemonic == "CVBG" else (8, 1 << 31)
    edge = bytes.fromhex(str(limit + draft.rng.randint(-1, 1)).zfill(2 * length - 1) + draft.rng.choice("CD"))
    usual = values.packed(draft.rng, length, draft.rng.choice((len(str(limit)), 99)))
    draft.add(row, address2=draft.filled(edge if draft.chance(0.2) else usual))


@recipe("TP")
def test_decimal(draft, row):
    length = decimal_length(draft)
    content = values.packed(draft.rng, length) if draft.chance(0.7) else draft.rng.randbytes(length)
    draft.add(row, l2=length - 1, address2=draft.filled(content, 1))


@recipe("ED EDMK", first=True)
def edit(draft, row):
    rng = draft.rng
    alphabet = rng.choice((b"\x20" * 5 + b"\x21\x22\x6B\x4B", b"\x20" * 30 + b"\x21\x22\x6B"))
    pattern = bytes([rng.choice(b"\x40\x40\x5C\x20\x21\x22")] +
                    rng.choices(alphabet, k=rng.choice((rng.randrange(20), rng.randrange(256)))))
    source = b"".join(values.packed(rng, rng.randint(1, 16)) for _ in range(len(pattern) // 8 + 2))[:256]
    address1 = draft.filled(pattern, 1)
    address2 = draft.apart(address1, 256)
    draft.case.put(address2, source)
    draft.add(row, l=len(pattern) - 1, address1=address1, address2=address2)


@recipe("PKA PKU UNPKA UNPKU")
def decimal_text(draft, row):
    length = draft.rng.randint(1, 33) * (2 if row.mnemonic.endswith("U") else 1) - draft.chance(0.05)
    address1 = draft.place(64, 1)
    draft.add(row, l=max(0, length - 1), address1=address1, address2=draft.apart(address1, 64))


@recipe("CFER CFDR CFXR CGER CGDR CGXR TBEDR TBDR")
def hexadecimal_rounding(draft, row):
    draft.add(row, r3=draft.rng.choice((0, 1, 4, 5, 6, 7) * 4 + (2, 8)))


def binary_rounding(draft):
    return draft.rng.choice((0, 0, 1, 4, 5, 6, 7) * 4 + (2, 8) + (3,) * 4 * (draft.arch == Z))


@recipe("FIEBR FIDBR FIXBR CFEBR CFDBR CFXBR CGEBR CGDBR CGXBR CLFEBR CLFDBR CLFXBR CLGEBR CLGDBR CLGXBR")
def to_whole_number(draft, row):
    draft.add(row, r3=binary_rounding(draft), m4=4 * (draft.arch == Z and draft.chance(0.3)))


@recipe("LEDBR LDXBR LEXBR CEFBR CDFBR CXFBR CEGBR CDGBR CXGBR CELFBR CDLFBR CXLFBR CELGBR CDLGBR CXLGBR")
def to_binary_format(draft, row):
    if draft.arch == Z and draft.chance(0.5):
        to_whole_number(draft, row)
    else:
        draft.add(row, r3=0)


@recipe("DIEBR DIDBR")
def divide_to_integer(draft, row):
    draft.add(row, m4=binary_rounding(draft))


@recipe("SFPC LFPC SFASR LFAS")
def set_controls(draft, row):
    value = draft.rng.getrandbits(32) & 0xF8F8FF03 ^ draft.chance(0.3) << draft.rng.randrange(32)
    draft.add(row, r1=draft.take(draft.with_noise(value, 32)), address2=draft.filled(value.to_bytes(4, "big")))


@recipe("SRNM SRNMB SRNMT")
def set_rounding(draft, row):
    draft.add(row, address2=0x100 + draft.rng.randrange(10))


def decimal_rounding(draft):
    return draft.rng.choice((0, 0, *range(8, 16)))


@recipe("QADTR QAXTR")
def quantize(draft, row):
    draft.add(row, m4=decimal_rounding(draft))


@recipe("RRDTR RRXTR")
def reround(draft, row):
    draft.add(row, r2=draft.take(draft.with_noise(draft.rng.randrange(37), 6)), m4=decimal_rounding(draft))


@recipe("FIDTR FIXTR CGDTR CGXTR CFDTR CFXTR CLGDTR CLGXTR CLFDTR CLFXTR CDFTR CXFTR CDLGTR CXLGTR CDLFTR CXLFTR")
def decimal_float_integer(draft, row):
    draft.add(row, r3=decimal_rounding(draft), m4=4 * draft.chance(0.3))


@recipe("LEDTR LDXTR LDETR LXDTR")
def decimal_float_resize(draft, row):
    draft.add(row, r3=decimal_rounding(draft) * (row.mnemonic in ("LEDTR", "LDXTR")), m4=8 * draft.chance(0.4))


@recipe("IEDTR IEXTR")
def insert_exponent(draft, row):
    exponent = draft.rng.choice((draft.rng.randint(-5, 2), 767, 768, 12287, 12288, draft.rng.randrange(768), 1 << 32))
    draft.add(row, r2=draft.take(exponent))


@recipe("CSDTR CSXTR")
def to_signed_packed(draft, row):
    draft.add(row, r3=0, m4=draft.rng.getrandbits(1))


@recipe("CDSTR CXSTR CDUTR CXUTR", first=True)
def from_packed(draft, row):
    field = int.from_bytes(values.packed(draft.rng, 17), "big") >> 4 * ("U" in row.mnemonic)
    draft.add(row, r2=draft.pair(field >> 64 * ("X" in row.mnemonic) & (1 << 64) - 1, field % (1 << 64)))


@recipe("CDZT CXZT CZDT CZXT")
def zoned(draft, row):
    length = draft.rng.randint(1, 35 if "X" in row.mnemonic else 17)
    *digits, sign = values.packed(draft.rng, 18).hex()[-length - 1:]
    text = "".join("f" + digit for digit in digits[:-1]) + sign + digits[-1]
    draft.add(row, l=length - 1, m3=draft.rng.getrandbits(4) & (15 if row.mnemonic[1] == "Z" else 8),
              address2=draft.filled(bytes.fromhex(text), 1))


@recipe("CDGTR CXGTR")
def decimal_float_from_integer(draft, row):
    draft.add(row, r3=0)
