"""Runs cases on us and on a peer, and explains where they part."""
import copy
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cpu.cases import peer
from cpu.cases.machine import PER, WINDOW, Outcome, run
from cpu.cases.system import system_of
from cpu.cases.table import family_of

UNCOUNTED = {"HERCPLEX_COVERAGE": os.devnull}


def run_both(folder, cases, environment=None):
    """Pairs of outcomes: ours, and the peer's."""
    if not cases:
        return []
    surroundings = system_of(cases[0].arch).surroundings()
    folders = Path(folder) / "ours", Path(folder) / "peer"
    for each in folders:
        each.mkdir(exist_ok=True)
    with ThreadPoolExecutor() as pool:
        return list(
            zip(*pool.map(
                lambda place, program: run(place, cases, surroundings, program=program, environment=environment),
                folders, (None, peer.COMMAND))))


def all_differences(ours, theirs):
    """By name, a pair of values."""
    if ours.record == theirs.record:
        return {}
    mine, peers = ours.facts(), theirs.facts()
    return {name: (mine.get(name), peers.get(name)) for name in mine | peers if mine.get(name) != peers.get(name)}


def differences(ours, theirs):
    """Those for which the peer has no excuse."""
    found = all_differences(ours, theirs)
    return found and peer.unexcused(ours, theirs, found)


def unrecorded_change(outcome):
    """Whether a half of the window changed although its frame's change bit stayed off."""
    case = outcome.case
    if case.steps[0][0] == "PFMF":  # it sets the key after it clears the frame
        return False
    return any(outcome.get(address, 512) != case.data[address - WINDOW:][:512] and not outcome.key_of(real) & 2
               for address, real in ((WINDOW, WINDOW), (WINDOW + 512, case.second_half)))


def beginnings(case):
    for count in range(1, len(case.steps)):
        shorter = copy.copy(case)
        shorter.steps = case.steps[:count]
        yield shorter


def first_differences(folder, pairs):
    """Runs again each case whose outcomes differ, cut short after each instruction. Yields the first that differ."""
    disputed = [pair for pair in pairs if all_differences(*pair)]
    cut = [shorter for ours, _ in disputed for shorter in beginnings(ours.case)]
    shorter_pairs = iter(run_both(folder, cut, UNCOUNTED))
    for whole in disputed:
        stages = [next(shorter_pairs) for _ in whole[0].case.steps[1:]]
        yield next((pair for pair in stages if all_differences(*pair)), whole)


def show(value):
    return "none" if value is None else f"{value:X}" if isinstance(value, int) else value.hex().upper()


def explain(ours, theirs):
    case, before = ours.case, Outcome(ours.case, ours.case.record()).facts()
    lines = [f"{case.steps[-1][0]} differs, in " + "; ".join(f"{name} {text.hex()}" for name, text in case.steps),
             f"  PSW {case.psw().hex()} CR0 {case.cr[0]:X} FPC {case.fpc:X} keys {case.keys.hex()} "
             f"patches {({f'{at:X}': f'{word:X}' for at, word in case.patches.items()})} code {ours.code:X}"]
    if case.mask & PER:
        lines[-1] += f" CR9-11 {case.cr[9]:X} {case.cr[10]:X} {case.cr[11]:X}"
    for name, (mine, peers) in differences(ours, theirs).items():
        was = before.get(name)
        if name == "data":
            first = next(at for at in range(len(mine)) if mine[at] != peers[at]) & ~7
            name, (was, mine, peers) = f"data at {WINDOW + first:X}", (each[first:first + 24]
                                                                       for each in (was, mine, peers))
        lines.append(f"  {name}: was {show(was)}, ours {show(mine)}, peer's {show(peers)}")
    named = {int(digit, 16) for digit in case.steps[-1][1][1:5].hex()} | {0, 1}
    lines.append("  before: " + " ".join(f"gr{r}={case.gr[r]:X}" for r in sorted(named)))
    if family_of(case) in ("float", "hfp", "bfp", "dfp"):
        lines[-1] += "".join(f" fpr{r}={value:016X}" for r, value in enumerate(case.fpr)
                             if r & ~2 in named or r in named)
    return "\n".join(lines)
