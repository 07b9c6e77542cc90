"""Merging items that a MILP need not tell apart."""

from typing import NamedTuple

import numpy as np

from ...instances.model.arrays import Floats, Ints
from ..judging.limits import Flags
from ..lattice.paths import Items


class Blocks(NamedTuple):
    """Each block plans `supply` identical units."""

    items: Items
    """What one unit of each block stands for."""
    supply: Ints
    integer: Flags
    """Whether a unit is one item. Otherwise the block is relaxed, and is a single unit."""
    stretch: Floats
    """One unit, as a multiple of the block's smallest item."""
    twins: Ints
    """How many items make one unit, if they are identical. Otherwise 0."""
    block_of: Ints
    """Per item."""


def one_each(items: Items) -> Blocks:
    ones = np.ones(len(items.kind), dtype=np.int64)
    return Blocks(items, ones, ones > 0, ones.astype(float), ones, np.arange(len(ones)))


def twins_of(items: Items) -> Ints:
    """Per item: a label that it shares with identical ones."""
    return classes(items.kind, items.size, items.rate, *items.limit.T, *items.weight.T)[2]


def merged(items: Items, whole: Flags | None = None) -> Blocks:
    """Identical items become one integer block.

    Items that are not `whole` are relaxed, and then those that differ only in size add up to one.
    """
    twins = twins_of(items)
    whole = np.ones(len(twins), dtype=bool) if whole is None else whole
    size = np.where(items.size > 0, items.size, 1.0)
    # Dividing the size out leaves noise in the last bits. Far below any tolerance, it is dropped.
    unit_rate = (items.rate / size).view(np.int64) + 128 >> 8
    own_class = np.where(whole | (items.size == 0), 2 * twins + whole, -1)
    exposure = *items.limit.T, *items.weight.T
    count, first, block_of = classes(own_class, items.kind, unit_rate, *exposure)

    integer, unit = whole[first], items.take(first)
    smallest = np.full(len(first), np.inf)
    np.minimum.at(smallest, block_of, size)
    unit = unit._replace(
        size=np.where(integer, unit.size, np.bincount(block_of, items.size)),
        rate=np.where(integer, unit.rate, np.bincount(block_of, items.rate)),
    )
    stretch = np.maximum(1.0, unit.size / smallest)
    alike = np.bincount(block_of, twins != twins[first][block_of]) == 0
    supply = np.where(integer, count, 1)
    return Blocks(unit, supply, integer, stretch, alike * count // supply, block_of)


def classes(*keys: Floats | Ints) -> tuple[Ints, Ints, Ints]:
    """Per distinct row of `keys`: its count and its first index. Per row: its class."""
    order = np.lexsort(keys)
    starts = np.zeros(len(order), dtype=bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[order][1:] != key[order][:-1]
    label = np.empty(len(order), dtype=np.int64)
    label[order] = np.cumsum(starts) - 1
    return np.bincount(label), order[starts], label


def place_among_equals(labels: Ints, tie_break: Floats | None = None) -> Ints:
    """Per entry: how many with the same label come before it."""
    order = np.lexsort((labels,) if tie_break is None else (tie_break, labels))
    place = np.empty(len(order), dtype=np.int64)
    place[order] = np.arange(len(order)) - np.searchsorted(labels[order], labels[order])
    return place
