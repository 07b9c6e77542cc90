"""Each type's levels in order of strength."""

from typing import NamedTuple

import numpy as np

from ...instances import Instance
from ...instances.arrays import Floats, Ints


class Ladder(NamedTuple):
    """Rung 0 is a type's cheapest level. Each rung up costs more and leaves a lower rate."""

    height: Ints
    """Per type: how many rungs it has."""
    level: Ints
    """[type, rung]: the index among the type's levels."""
    cost: Floats
    """[type, rung]."""
    multiplier: Floats
    """[type, rung]."""
    rung: Ints
    """[type, level]: its rung or, for a level left out, one that is as good."""


def build_ladder(instance: Instance, *, keep_dominated: bool = False) -> Ladder:
    """Leaves out a level that is neither cheaper nor stronger than another: no plan needs it."""
    data = instance.arrays
    height = np.zeros(len(instance.types), dtype=np.int64)
    level, rung = (np.zeros(data.multiplier.shape, dtype=np.int8) for _ in range(2))
    for index, kind in enumerate(instance.types):
        strongest = np.inf
        by_cost = sorted((x.cost, x.multiplier, at) for at, x in enumerate(kind.levels))
        for _, multiplier, position in by_cost:
            if keep_dominated or multiplier < strongest:
                level[index, height[index]] = position
                height[index] += 1
                strongest = multiplier
            rung[index, position] = height[index] - 1
    rows = np.arange(len(height))[:, None]
    return Ladder(height, level, data.level_cost[rows, level], data.multiplier[rows, level], rung)
