"""Decides whether a history of channel programs is linearizable.

Every write stores a value that no other does, after reading the one it replaces, so the order of each unit's versions
is known. The history is then linearizable exactly when "must come before" has no cycle, where one program must come
before another if it ended before that began, wrote what that read, or read what that replaced."""
import graphlib
import math
from collections import namedtuple

# `ended` is infinite for a program whose outcome is unknown. Both dictionaries map units to values.
Program = namedtuple("Program", "client began ended reads writes")


def took_effect(programs):
    """An unfinished program counts unit by unit, and only where someone saw what it wrote."""
    seen = {pair for program in programs for pair in program.reads.items()}
    for program in programs:
        if program.ended != math.inf:
            yield program
            continue
        for unit, written in program.writes.items():
            if (unit, written) in seen:
                yield program._replace(reads={unit: program.reads[unit]}, writes={unit: written})


def violation(history):
    """None, or what is wrong. Every unit starts as 0."""
    programs = list(took_effect(history))
    writer, replacer = {}, {}
    for index, program in enumerate(programs):
        for unit, written in program.writes.items():
            writer[unit, written] = index
            if (other := replacer.setdefault((unit, program.reads[unit]), index)) != index:
                return f"both replaced the same value: {programs[other]} and {program}"

    order = graphlib.TopologicalSorter()
    for index, program in enumerate(programs):
        for version in program.reads.items():
            if version in writer:
                order.add(index, writer[version])
            elif version[1]:
                return f"read a value that nobody wrote: {program}"
            if replacer.get(version, index) != index:
                order.add(replacer[version], index)

    # A chain of instants stands in for an edge between every pair of programs that do not overlap.
    events = sorted((time, ends, index) for index, program in enumerate(programs)
                    for ends, time in enumerate((program.began, program.ended)))
    latest = "start"
    for _, ends, index in events:
        if ends:
            order.add(("after", index), index, latest)
            latest = "after", index
        else:
            order.add(index, latest)
    try:
        order.prepare()
    except graphlib.CycleError as cycle:
        return f"no order fits these: {[programs[node] for node in cycle.args[1] if isinstance(node, int)][:6]}"
    return None
