"""Who holds what: docs/notation.md, written out literally."""

import math
import re

MODE = re.compile(r"\(([\d,]*)\)(?::(block|\d+|\{[\d,]*\}))?(?:\+(\d+))?")


def numbers(text):
    return [int(number) for number in re.findall(r"\d+", text)]


def process_at(seat, mesh):
    return [seat // math.prod(mesh[:mode]) % mesh[mode] for mode in range(len(mesh))]


def place(process, mesh, modes):
    """The rank of a process within a list of mesh modes, and the number of ranks."""
    rank, ranks = 0, 1
    for mode in modes:
        rank, ranks = rank + ranks * process[mode], ranks * mesh[mode]
    return rank, ranks


def indices_held(rank, ranks, dealing, alignment, extent):
    if dealing.startswith("{"):
        owners = [run % ranks for run, size in enumerate(numbers(dealing)) for _ in range(size)]
    else:
        block = -(-extent // ranks) if dealing == "block" else int(dealing or 1)
        owners = [(index // block + int(alignment or 0)) % ranks for index in range(extent)]
    return [index for index, owner in enumerate(owners) if owner == rank]


def tile(distribution, mesh, seat, shape):
    """For each tensor mode, the rank within its list and the indices held. None without a tile."""
    if seat >= math.prod(mesh):
        return None
    process = process_at(seat, mesh)
    modes, _, pins = distribution.partition(";")
    *pinned, root = numbers(pins) or [0]
    if place(process, mesh, pinned)[0] != root:
        return None
    held = []
    for (over, dealing, alignment), extent in zip(MODE.findall(modes), shape):
        rank, ranks = place(process, mesh, numbers(over))
        held.append((rank, indices_held(rank, ranks, dealing, alignment, extent)))
    return held
