"""Recipes for the assists for MVS."""
import struct

from cpu.cases.machine import BOUNDARY, KEY, PER, WINDOW
from cpu.cases.recipes import recipe

ADDRESS_SPACE, CMS_LOCK, SLOW_PATHS, FIRST, SECOND = (WINDOW + offset for offset in (0, 0x100, 0x120, 0x130, 0x140))


@recipe("OLLK RLLK OCLK RCLK", alone=True)
def lock(draft, row):
    rng, case, processor = draft.rng, draft.case, 0x40
    draft.supervisor()
    case.ar, case.keys = [0] * 16, bytes([KEY << 4]) * len(case.keys)
    case.mask &= ~PER  # the peer reports no branch to a slow path
    draft.claim(11, 12, 13)
    case.gr[11] = CMS_LOCK + rng.choice((0, 4))
    for address, owner in (ADDRESS_SPACE + 0x80, processor), (case.gr[11], ADDRESS_SPACE):
        case.put(address, struct.pack(">2I", rng.choice((0, 0, owner, owner, 7)), draft.chance(0.2)))
    case.put(SLOW_PATHS - 16, struct.pack(">4I", *(draft.landing() for _ in range(4))))
    case.put(FIRST, struct.pack(">I", ADDRESS_SPACE))
    case.put(SECOND - 4,
             struct.pack(">3I", processor,
                         rng.getrandbits(30) << 2 | rng.choice((0, 1, 1, 3, 2)), SLOW_PATHS))
    draft.add(row, address1=FIRST + draft.chance(0.03), address2=SECOND)


@recipe("SVCA TRSVC TRPGM TRSRB TRIO TRDSP TRRET", alone=True)
def declined(draft, row):
    draft.supervisor()
    draft.add(row, address1=BOUNDARY, address2=SECOND + draft.chance(0.1))
