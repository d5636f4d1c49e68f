"""Random cases for the rows of the table. A case depends only on its seed, row and number."""
import functools
import random

# The first import registers the recipes.
from cpu.cases import arithmetic, assists, compound, control, general, text  # noqa: F401
from cpu.cases.draft import Draft
from cpu.cases.machine import BOUNDARY, PROBLEM, WINDOW
from cpu.cases.peer import incomparable
from cpu.cases.recipes import RECIPES, STANDS_ALONE, STANDS_FIRST, recipe
from cpu.cases.table import layout, rows_of


def branches_by_register(row):
    return "BRANCHES" in row.traits and "rel" not in layout(row.format)


def refused(row):
    """It runs only to be refused in the problem state."""
    return "PRIVILEGED" in row.traits and row.mnemonic not in RECIPES


def add(draft, row):
    if refused(row):
        draft.case.mask |= PROBLEM
    RECIPES.get(row.mnemonic, general.branch if branches_by_register(row) else Draft.add)(draft, row)


@functools.cache
def comparable_rows(arch):
    return [row for row in rows_of(arch).values() if not incomparable(row)]


@functools.cache
def followers(arch, family=None):
    """Rows that are safe whatever came before them."""
    return [row for row in comparable_rows(arch) if row.mnemonic not in STANDS_FIRST and "PRIVILEGED" not in row.traits
            and not branches_by_register(row) and family in (None, row.family)]


@recipe("EX EXRL", alone=True)
def execute(draft, row):
    rng = draft.rng
    target = rng.choice(
        followers(draft.arch) + [row] * 4 + [draft.rows[name] for name in ("BAL", "BCR", "MVC", "SVC")] * 4)
    # Instructions may come from another space than data, and only the window's first half is in both.
    address = rng.randrange(WINDOW, BOUNDARY - 6, 2) if draft.translation else rng.choice(
        (BOUNDARY - 2, BOUNDARY - 4, WINDOW, BOUNDARY + 8))
    address += draft.chance(0.02)
    if target is row:
        encoded = row.encode()
    else:
        start, draft.case.start = draft.case.start, address
        if target.format in ("RI_REL", "RSI", "RIE_B", "RIE_C", "RIE_E"):
            target = draft.rows["BALR"]  # a short offset could not reach the code pages
        add(draft, target)
        draft.case.start, encoded = start, draft.case.steps.pop()[1]
    draft.case.target = encoded
    modifier = rng.getrandbits(8) & encoded[1]
    r1 = draft.take(rng.getrandbits(56) << 8 | modifier) if draft.chance(0.8) else 0
    draft.case.put(address, bytes([encoded[0], encoded[1] & ~modifier if r1 else encoded[1]]) + encoded[2:])
    draft.add(row, r1=r1, address2=address, rel=(address - draft.next_address()) // 2)
    draft.case.steps[-1] = (f"{row.mnemonic} {target.mnemonic}", draft.case.steps[-1][1])


def generate(arch, row, seed, number):
    """A case that begins with this row."""
    draft = Draft(random.Random(f"{seed} {row.mnemonic} {number}"), arch)
    if draft.chance(0.06):
        draft.record_events()
    add(draft, row)
    if row.mnemonic not in STANDS_ALONE and not refused(row):
        for _ in range(draft.rng.randrange(4)):
            if len(draft.free) >= 4:
                related = followers(arch, row.family)
                add(draft, draft.rng.choice(related if related and draft.chance(0.5) else followers(arch)))
    return draft.case
