"""Recipes for the instructions that translate, convert, compress and encipher long operands."""
from cpu.cases import dictionaries, values
from cpu.cases.general import some_length
from cpu.cases.machine import BOUNDARY, LIBRARY, WINDOW, Z
from cpu.cases.recipes import recipe


@recipe("CUSE", first=True)
def until_substring_equal(draft, row):
    draft.claim(1)
    draft.case.gr[0] = draft.with_noise(draft.rng.choice((0, 1, 2, 3, 5, 8, 30)), 8)
    draft.case.gr[1] = draft.with_noise(draft.rng.choice((0, 1, 0x40)), 8)
    r1, r2 = (draft.pair(draft.with_noise(draft.filled(bytes(draft.rng.choices(b"\0\1", k=length)), 1)),
                         draft.length(-length if draft.chance(0.05) else length))
              for length in (some_length(draft), some_length(draft)))
    draft.add(row, r1=r1, r2=r2)


def operands(draft, source, room, boundary=1):
    """The addresses of a target and a source, apart."""
    second = draft.filled(source, boundary)
    return draft.with_noise(draft.apart(second, max(room, len(source)), boundary)), draft.with_noise(second)


@recipe("TRE", first=True)
def translate_extended(draft, row):
    content = draft.rng.randbytes(some_length(draft))
    r1 = draft.pair(draft.with_noise(draft.filled(content, 1)), draft.length(len(content)))
    draft.add_to_completion(row, r1=r1, r2=draft.take(draft.with_noise(LIBRARY + draft.rng.randrange(0x2000))))


@recipe("TROO TROT TRTO TRTT", first=True)
def translate_characters(draft, row):
    rng, (source, target) = draft.rng, (2 if letter == "T" else 1 for letter in row.mnemonic[2:])
    draft.claim(1)
    content, table = rng.randbytes(some_length(draft, source) // 2 + 1
                                   & ~draft.chance(0.9)), LIBRARY + rng.randrange(0x2000)
    entry = (table & ~7) + target * int.from_bytes(content[-source:], "big")
    stop = draft.system.library(entry, target) if draft.chance(0.4) else rng.getrandbits(16)
    draft.case.gr[:2] = draft.with_noise(stop, 8 * target), draft.with_noise(table)
    first, second = operands(draft, content, 2 * len(content))
    draft.add_to_completion(row, r1=draft.pair(first, draft.length(len(content))), r2=draft.take(second),
                            r3=int(draft.chance(0.3)))


@recipe("TRTE TRTRE", first=True)
def translate_and_test_extended(draft, row):
    rng, modes = draft.rng, draft.rng.getrandbits(3) << 1
    draft.claim(1)
    width = 2 if modes & 8 else 1
    content = b"".join(
        rng.choice((rng.randrange(200), rng.randrange(200), 255, 256 * width - 256)).to_bytes(width, "big")
        for _ in range(rng.randrange(60)))
    draft.case.put(BOUNDARY - 16, bytes(rng.getrandbits(8) * draft.chance(0.02) for _ in range(528)))
    draft.case.put(WINDOW + 8, content)
    draft.case.gr[1] = draft.with_noise(BOUNDARY - 16)
    first = WINDOW + 8 + (len(content) - width if row.mnemonic == "TRTRE" else 0)
    r1 = draft.pair(draft.with_noise(first), draft.length(len(content) + draft.chance(0.03)))
    draft.add_to_completion(row, r1=r1, r2=draft.take(), r3=modes)


@recipe("CU12 CU14 CU21 CU24 CU41 CU42", first=True)
def convert_unicode(draft, row):
    encoding = {"1": "utf-8", "2": "utf-16-be", "4": "utf-32-be"}[row.mnemonic[2]]
    content = values.characters(draft.rng, encoding, draft.rng.randrange(60))
    room = draft.rng.choice((240, 240, draft.rng.randrange(40)))
    first, second = operands(draft, content, room)
    draft.add_to_completion(row, r1=draft.pair(first, draft.length(room)),
                            r2=draft.pair(second, draft.length(len(content))), r3=int(draft.arch == Z
                                                                                      and draft.chance(0.5)))


@recipe("CMPSC", alone=True)
def compression_call(draft, row):
    rng = draft.rng
    draft.claim(1)
    dictionary = rng.choice(dictionaries.all_dictionaries())
    expand, translate, bit = draft.chance(0.4), draft.chance(0.2) and dictionary.bits < 12, rng.randrange(8)
    content = dictionary.symbols(rng, bit) if expand else dictionary.text(rng)
    room = rng.choice((300, 300, rng.randrange(30)))
    size = dictionary.bits - 8 if draft.chance(0.97) else rng.choice((0, 6))
    draft.case.gr[0] = draft.with_noise(translate << 16 | size << 12 | dictionary.long_siblings << 9 | expand << 8, 32)
    draft.case.gr[1] = draft.with_noise(dictionary.address + expand * (8 << dictionary.bits)
                                        | dictionary.translations_offset // 128 % 512 << 3 | bit)
    first, second = operands(draft, content, room)
    draft.case.put(first % (1 << draft.bits), bytes([rng.getrandbits(bit) << 8 - bit, 0, 0]))  # the peer ORs into these
    draft.add_to_completion(row, r1=draft.pair(first, draft.length(room)),
                            r2=draft.pair(second, draft.length(len(content))))


CIPHERS = (0, 1, 2, 3, 18, 19, 20) * 3 + (9, 10, 11, 26, 27, 28, 4)


@recipe("KM KMC KMF KMO KMCTR KMAC KIMD KLMD PCC", first=True)
def message_security(draft, row):
    """Each machine has wrapping keys of its own, so here a wrapped key is always refused."""
    rng = draft.rng
    draft.claim(1)
    digest = row.mnemonic in ("KIMD", "KLMD")
    extras = {"KM": (50, 52, 58, 60), "KMC": (67,), "PCC": (50, 52, 58, 60)}.get(row.mnemonic, ())
    code = rng.choice((0, 1, 1, 2, 2, 3, 3, 65, 4) if digest else CIPHERS + extras * 2)
    unit = {3: 128, 65: 16}.get(code, 64) if digest else 16 if 18 <= code < 67 else 8
    segment = rng.randint(1, unit + 1) if row.mnemonic == "KMF" else 0
    length = (segment or unit) * rng.randrange(3 if digest else 8)
    if draft.chance(0.8 if row.mnemonic == "KLMD" else 0.04):
        length += rng.randrange(min(unit, 64, 256 - length + 1))  # the peer runs on past a longer rest
    modifier = draft.chance(0.5 if row.mnemonic in ("KM", "KMC", "KMF") else 0.04)
    draft.case.gr[0] = draft.with_noise(segment << 24 | modifier << 7 | code, 32)
    parameters, first, second = (WINDOW + offset + rng.randrange(40) for offset in rng.sample((0, 360, 700), 3))
    draft.case.gr[1] = draft.with_noise(parameters)
    if row.mnemonic == "PCC":
        draft.case.put(parameters, bytes([rng.choice((8 * unit, rng.randrange(8 * unit + 9)))]))
        if code >= 50:
            progress = values.bits(rng, 128).to_bytes(16, "big") + rng.choice((0, 0, 0, 77, 128)).to_bytes(16, "big")
            draft.case.put(parameters + 16 + (16 if code in (50, 58) else 32), progress)
    r2 = draft.pair(draft.with_noise(second), draft.length(length))
    r1 = r2 if draft.chance(0.2) and row.mnemonic != "KMCTR" else draft.pair(draft.with_noise(first), 0)
    r3 = draft.pair(draft.with_noise(LIBRARY + 0xFC3), 0)
    draft.add_to_completion(row, r1=r1 * (row.mnemonic not in ("KMAC", "KIMD", "KLMD", "PCC")),
                            r2=r2 * (row.mnemonic != "PCC"), r3=r3)


@recipe("PCKMO", first=True)
def key_management(draft, row):
    draft.supervisor()
    draft.case.gr[:2] = draft.rng.choice((0, 0, 0, 4, 9, 0x81)), draft.with_noise(draft.place(64))
    draft.claim(1)
    draft.add(row, r1=0, r2=0)
