"""The levels open to each item in each year, in order of strength."""

from typing import NamedTuple

import numpy as np

from ...instances import Instance
from ...instances.model.arrays import Floats, Ints

Rungs = Ints
"""A plan inside the solvers. [year, item], as int8: the steps above the cheapest open level."""


class Ladder(NamedTuple):
    """Rung 0 is the cheapest level open. Each rung up costs more and leaves a lower rate.

    A *kind* is a type together with a pattern of commitments. A committed year has one rung, so
    no solver needs to know of commitments.
    """

    height: Ints
    """Per kind: the most rungs that it has in any year."""
    top: Ints
    """[kind, year]: the highest rung."""
    level: Ints
    """[kind, year, rung]: the index among the type's levels."""
    cost: Floats
    """[kind, year, rung], per unit of size."""
    multiplier: Floats
    """[kind, year, rung]."""
    rung: Ints
    """[kind, year, level]: its rung or, for a level left out, one that is as good."""


def ladder_of(instance: Instance, *, keep_dominated: bool = False) -> tuple[Ladder, Ints]:
    """The ladder and each item's kind.

    Leaves out a level that is neither cheaper nor stronger than another: no plan needs it.
    """
    data = instance.arrays
    type_of, committed, kind = _kinds(instance)
    height, level, rung = (table[type_of] for table in _rank_levels(instance, keep_dominated))
    free = committed < 0
    top = np.where(free, height[:, None] - 1, 0)
    level = np.where(free[..., None], level[:, None], committed[..., None]).astype(np.int8)
    rung = np.where(free[..., None], rung[:, None], 0).astype(np.int8)
    chosen = type_of[:, None, None], level
    cost, multiplier = data.level_cost[chosen], data.multiplier[chosen]
    return Ladder(top.max(axis=1) + 1, top, level, cost, multiplier, rung), kind


def _kinds(instance: Instance) -> tuple[Ints, Ints, Ints]:
    """Per kind: its type, and its committed level in each year or -1. Per item: its kind."""
    data, types = instance.arrays, len(instance.types)
    free, kind = np.full((types, instance.horizon), -1), data.kind.copy()
    if not instance.commitments:
        return np.arange(types), free, kind
    bound = np.flatnonzero((data.committed >= 0).any(axis=0))
    patterns = np.column_stack([kind[bound], data.committed[:, bound].T])
    patterns, pattern = np.unique(patterns, axis=0, return_inverse=True)
    kind[bound] = types + pattern.ravel()
    return np.append(np.arange(types), patterns[:, 0]), np.vstack([free, patterns[:, 1:]]), kind


def _rank_levels(instance: Instance, keep_dominated: bool) -> tuple[Ints, Ints, Ints]:
    """Per type: its number of rungs, the level of each rung, and the rung of each level."""
    height = np.zeros(len(instance.types), dtype=np.int64)
    level, rung = (np.zeros(instance.arrays.multiplier.shape, dtype=np.int8) for _ in range(2))
    for index, kind in enumerate(instance.types):
        strongest = np.inf
        by_cost = sorted((x.cost, x.multiplier, at) for at, x in enumerate(kind.levels))
        for _, multiplier, position in by_cost:
            if keep_dominated or multiplier < strongest:
                level[index, height[index]] = position
                height[index] += 1
                strongest = multiplier
            rung[index, position] = height[index] - 1
    return height, level, rung
