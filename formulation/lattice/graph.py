"""The graph of level counts.

Multipliers commute, so an item's rate depends only on how often it has had each level. A node
is such a vector of counts, an arc adds one year at one level, and a schedule is a path.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...instances.model.arrays import Ints

MAX_NODES = 100_000


class Lattice(NamedTuple):
    """Nodes are numbered year by year. Node 0 is the start.

    With two rungs, node first[t] + k is reached by k actions in t years.
    """

    first: Ints
    """first[t] is the first node reached after t years; first[horizon + 1] counts the nodes."""
    child: Ints
    """[node, rung]: where one more year at that rung leads."""


def node_count(rungs: int, horizon: int) -> int:
    return math.comb(horizon + rungs, rungs)


def arc_count(rungs: int, horizon: int) -> int:
    return rungs * node_count(rungs, horizon - 1)


@lru_cache(maxsize=16)
def build_lattice(rungs: int, horizon: int) -> Lattice:
    # The counts are packed as the digits of one integer.
    digit = (horizon + 1) ** np.arange(rungs, dtype=np.int64)
    layer = np.zeros(1, dtype=np.int64)
    first, child = [0, 1], []
    for _ in range(horizon):
        layer, target = np.unique((layer[:, None] + digit).ravel(), return_inverse=True)
        child.append(first[-1] + target.reshape(-1, rungs))
        first.append(first[-1] + len(layer))
    return Lattice(np.array(first), np.vstack(child))


@lru_cache(maxsize=16)
def level_counts(rungs: int, horizon: int) -> Ints:
    """[node, rung]: how many years at that rung lead to the node."""
    first, child = build_lattice(rungs, horizon)
    counts = np.zeros((first[-1], rungs), dtype=np.int64)
    for start, end in pairwise(first[:-1]):
        counts[child[start:end]] = counts[start:end, None] + np.eye(rungs, dtype=np.int64)
    return counts
