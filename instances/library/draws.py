"""Random numbers that are the same in every release.

So the only source is `random.Random.random`, whose sequence Python guarantees, and all values
are rounded.
"""

import random
from collections.abc import Sequence
from itertools import pairwise

Quantiles = Sequence[tuple[float, float]]
"""A distribution as (probability, value) pairs, from probability 0 to 1."""


class Draws:
    def __init__(self, seed: int) -> None:
        self.unit = random.Random(seed).random

    def below(self, count: int) -> int:
        return int(self.unit() * count)

    def around(self, value: float, factor: float) -> float:
        """Log-uniform from value / factor to value × factor."""
        return rounded(value * factor ** (2 * self.unit() - 1))

    def following(self, quantiles: Quantiles) -> float:
        """Interpolated with plain arithmetic, whose results no platform's library can change."""
        chance = self.unit()
        (start, low), (end, high) = next(p for p in pairwise(quantiles) if chance < p[1][0])
        return rounded(low + (high - low) * (chance - start) / (end - start))


def rounded(value: float) -> float:
    return float(f"{value:.6g}")


def level_label(step: int, count: int) -> str:
    """The name of the level `step` above no work, of `count` in all."""
    return "preventive" if count == 2 else f"level{step}"
