"""Merging items that a MILP need not tell apart."""

from typing import NamedTuple

import numpy as np

from ...instances.arrays import Floats, Ints
from ..lattice.paths import Items


class Blocks(NamedTuple):
    """Each block sends `supply` units of flow through its lattice."""

    items: Items
    """What one unit of each block's flow stands for."""
    supply: Ints
    integer: Ints
    stretch: Floats
    """One unit of flow, as a multiple of the block's smallest item."""
    block_of: Ints
    """Per item."""


def one_each(items: Items) -> Blocks:
    ones = np.ones(len(items.kind), dtype=np.int64)
    return Blocks(items, ones, ones, ones.astype(float), np.arange(len(ones)))


def merged(
    items: Items, integer_blocks: int | None = None, granularity: Floats | None = None
) -> Blocks:
    """Identical items become one integer flow.

    Given `integer_blocks`, only so many blocks, those of greatest `granularity`, stay integer.
    The others are relaxed, and then items that differ only in size add up to one.
    """
    exposure = *items.limit.T, *items.weight.T
    _, first, twins = _classes(items.kind, items.size, items.rate, *exposure)
    whole = np.ones(len(twins), dtype=bool)
    if integer_blocks is not None and granularity is not None:
        whole = np.isin(twins, np.argsort(-granularity[first], kind="stable")[:integer_blocks])
    size = np.where(items.size > 0, items.size, 1.0)
    # Dividing the size out leaves noise in the last bits. Far below any tolerance, it is dropped.
    unit_rate = (items.rate / size).view(np.int64) + 128 >> 8
    own_class = np.where(whole | (items.size == 0), twins, -1)
    count, first, block_of = _classes(own_class, items.kind, unit_rate, *exposure)

    integer, unit = whole[first], items.take(first)
    smallest = np.full(len(first), np.inf)
    np.minimum.at(smallest, block_of, size)
    unit = unit._replace(
        size=np.where(integer, unit.size, np.bincount(block_of, items.size)),
        rate=np.where(integer, unit.rate, np.bincount(block_of, items.rate)),
    )
    stretch = np.maximum(1.0, unit.size / smallest)
    return Blocks(unit, np.where(integer, count, 1), integer.astype(np.int64), stretch, block_of)


def _classes(*keys: Floats | Ints) -> tuple[Ints, Ints, Ints]:
    """Per distinct row of `keys`: its count and its first index. Per row: its class."""
    order = np.lexsort(keys)
    starts = np.zeros(len(order), dtype=bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[order][1:] != key[order][:-1]
    label = np.empty(len(order), dtype=np.int64)
    label[order] = np.cumsum(starts) - 1
    return np.bincount(label), order[starts], label
