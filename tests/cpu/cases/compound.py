"""Recipes for the sorting assists and for locked operations."""
from cpu.cases import values
from cpu.cases.general import similar
from cpu.cases.machine import BOUNDARY, WINDOW, Z
from cpu.cases.recipes import recipe


@recipe("CFC", first=True)
def compare_and_form_codeword(draft, row):
    rng = draft.rng
    draft.claim(1, 2, 3)
    key = draft.rng.randbytes(48)
    addresses = [draft.with_noise(draft.filled(record, 2)) for record in (key, similar(draft, key))]
    draft.case.gr[1:4] = addresses[0], draft.with_noise(2 * rng.randrange(8) + draft.chance(0.03), 16), addresses[1]
    draft.add(row, address2=0x8000 + rng.randrange(42))


@recipe("UPT", first=True)
def update_tree(draft, row):
    rng, half = draft.rng, 8 if draft.bits == 64 else 4
    draft.claim(1, 2, 3, 4, 5)
    codewords = [rng.getrandbits(8 * half - draft.chance(0.9)) for _ in range(8)]
    tree = b"".join(rng.choice(codewords).to_bytes(half, "big") + rng.randbytes(half) for _ in range(16))
    draft.case.gr[0] = draft.length(codewords[0])
    draft.case.gr[4:6] = draft.with_noise(draft.filled(tree, 2 * half)), draft.length(2 * half * rng.randrange(32))
    draft.add(row)


@recipe("PLO", first=True)
def perform_locked_operation(draft, row):
    rng = draft.rng
    code = rng.randrange(25) if draft.arch == Z or draft.chance(0.1) else 4 * rng.randrange(6) + rng.randrange(2)
    draft.case.gr[0] = draft.with_noise(code | draft.chance(0.05) << 8 | draft.chance(0.02) << rng.randint(9, 31), 32)
    size, listed = (4, 8, 8, 16)[code % 4], code % 2
    comparands = [rng.getrandbits(128) for _ in range(2)]
    r1, r3 = (draft.pair(comparand % (1 << 64), values.integer(rng)) for comparand in comparands)
    second, *others = (BOUNDARY + 16 * slot + 4 * draft.chance(0.02) for slot in rng.sample(range(-8, 8), 4))
    parameters = WINDOW + 8 * rng.randrange(20)
    for slot, (address, comparand) in enumerate(zip((second, others[0]), comparands)):
        draft.case.put(address, (comparand ^ draft.chance(0.2)).to_bytes(16, "big")[-size:])
        draft.case.put(parameters + 32 * slot, comparand.to_bytes(16, "big"))
    for slot, address in enumerate(others):
        alet = rng.choice((0, 2, 3, draft.alet()))
        draft.case.put(parameters + 68 + 32 * slot,
                       alet.to_bytes(4, "big") + draft.with_noise(address).to_bytes(8, "big"))
    draft.claim(1)
    draft.add(row, r1=r1, r3=r3 * draft.chance(0.95), address1=second,
              address2=parameters if listed or code >= 16 else others[0])
