"""The gate's two tests: did one method's gaps get worse overall, or badly on one instance?"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..instances.arrays import Floats

OVERALL_ALARM_RATE = 0.004
INSTANCE_ALARM_RATE = 0.0001
_SHUFFLES = 9999
_LEAST_SPREAD = 1e-3


class Findings(NamedTuple):
    p_value: float
    overall: bool
    """The mean gap rose by more than the tolerance, and by more than chance explains."""
    instances: NDArray[np.bool_]
    """Per instance: whether the same is true of it alone, with its own tolerance."""


def examine(
    before: Sequence[Floats],
    after: Sequence[Floats],
    tolerance: float,
    instance_tolerance: float,
    methods: int = 1,
    *,
    same_seeds: bool = False,
) -> Findings:
    """`before` and `after` hold each instance's gaps. The alarm rates are shared by `methods`."""
    losses = np.array([new.mean() - old.mean() for old, new in zip(before, after, strict=True)])
    p_value = _shuffle_test(before, after, same_seeds)
    overall = losses.mean() > tolerance and p_value <= max(
        OVERALL_ALARM_RATE / methods, 1 / _SHUFFLES
    )
    noise = _noise_limits(before, after, INSTANCE_ALARM_RATE / methods / len(losses))
    # A method that ends in one of two local optima may, by luck, hit the worse more often.
    unseen = np.array([new.max() > old.max() for old, new in zip(before, after, strict=True)])
    return Findings(
        p_value, bool(overall), unseen & (losses > np.maximum(instance_tolerance, noise))
    )


def _shuffle_test(before: Sequence[Floats], after: Sequence[Floats], same_seeds: bool) -> float:
    """A one-sided permutation test that swaps runs between the sides within each instance.

    It assumes nothing about how gaps are distributed, and needs no seeds in common. Each
    instance is weighted by the inverse of its spread, so that noisy ones do not drown the rest.
    With the same seeds it also swaps runs pair by pair, which sees a loss on a few runs among
    many unchanged ones.
    """
    rng = np.random.default_rng(0)
    observed, shuffled, weights = 0.0, np.zeros((1 + same_seeds, _SHUFFLES)), []
    for old, new in zip(before, after, strict=True):
        pooled = np.sort(np.concatenate([old, new]))
        centre, weight = pooled.mean(), 1 / (pooled.std() + _LEAST_SPREAD)
        weights.append(weight)
        if pooled[0] < pooled[-1]:
            observed += weight * (new.mean() - centre)
            draws = rng.permuted(np.broadcast_to(pooled, (_SHUFFLES, len(pooled))), axis=1)
            shuffled[0] += weight * (draws[:, : len(new)].mean(axis=1) - centre)
            if same_seeds:
                signs = rng.choice([-0.5, 0.5], (_SHUFFLES, len(new)))
                shuffled[1] += weight * (signs * (new - old)).mean(axis=1)
    shuffled *= _shared_luck(before, after, np.array(weights)) ** 0.5
    return float((1 + (shuffled >= observed - 1e-9).sum(axis=1).min()) / (1 + _SHUFFLES))


def _shared_luck(before: Sequence[Floats], after: Sequence[Floats], weights: Floats) -> float:
    """A seed that is lucky on one instance tends to be so on its like. This is by how much that
    inflates the variance of a total over instances, and is never less than 1."""
    together = apart = 0.0
    for side in (before, after):
        if len({len(gaps) for gaps in side}) == 1:
            luck = weights[:, None] * np.array([gaps - gaps.mean() for gaps in side])
            together, apart = together + (luck.sum(axis=0) ** 2).sum(), apart + (luck**2).sum()
    return max(1.0, together / apart) if apart > 1e-12 else 1.0


def _noise_limits(before: Sequence[Floats], after: Sequence[Floats], alarm_rate: float) -> Floats:
    """Per instance: the loss that chance would pass at `alarm_rate`, by a t test.

    A few seeds may agree by luck, so each variance is averaged with the method's usual one.
    """
    from scipy.special import stdtrit

    counts = np.array([[len(gaps) for gaps in side] for side in (before, after)])
    old, new = (np.array([gaps.var() * len(gaps) for gaps in side]) for side in (before, after))
    freedom = np.maximum(counts - 1, 0)
    if not freedom.any():
        return np.zeros(len(before))
    variance = (old + new) / np.maximum(freedom.sum(axis=0), 1)
    usual = variance.mean()
    if freedom[0].all():
        # One disastrous run must not excuse itself by the spread that it causes.
        usual = (old / freedom[0]).mean()
        variance = np.minimum(variance, 4 * np.maximum(old / freedom[0], usual))
    error = np.sqrt((variance + usual) / 2 * (1 / counts).sum(axis=0))
    return error * stdtrit(min(freedom.sum(), 4 * freedom.sum(axis=0).max()), 1 - alarm_rate)
