"""Limits for a generated network that some plan is sure to meet."""

from collections.abc import Callable

import numpy as np

from ..model.arrays import Floats
from ..model.indices import fec_range, initial_fec
from ..model.instance import Instance
from ..parts.records import Area
from .draws import rounded

LimitRule = Callable[[float, float, float], float]
"""A limit from an index's present value, the lowest that all years can meet, and where three
years without maintenance lead."""


def at_tightness(tightness: float) -> LimitRule:
    # The small factor keeps rounding from pushing the limit out of reach.
    return lambda _, tight, loose: (loose + tightness * (tight - loose)) * 1.00001


def times_present(factor: float) -> LimitRule:
    return lambda present, *_: factor * present


def with_limits(network: Instance, rule: LimitRule) -> Instance:
    """With both limits for each area or, where there is none, an FEC limit for the whole."""
    data = network.arrays
    if not network.areas or data.dec_weight is None:
        lowest, highest = fec_range(network)
        present = initial_fec(network)
        return network.replace(fec_limit=rounded(rule(present, lowest.max(), highest[:3].max())))
    fec, dec = (_area_limits(network, weight, rule) for weight in (data.weight, data.dec_weight))
    areas = list(map(Area, (area.id for area in network.areas), fec, dec))
    return network.replace(fec_limit=None, areas=areas)


def _area_limits(network: Instance, weight: Floats, rule: LimitRule) -> list[float]:
    """Generated networks have no base rates."""
    data = network.arrays
    present = np.zeros((len(network.areas), len(network.types)))
    np.add.at(present, (data.area, data.kind), data.rate * weight / data.area_share[data.area])

    def peak(factors: Floats, years: int) -> Floats:
        growth = np.tile(factors, (min(years, network.horizon), 1, 1)).cumprod(axis=0)
        highest: Floats = (present * growth).sum(axis=2).max(axis=0)
        return highest

    tight = peak(data.multiplier.min(axis=1), network.horizon)
    loose = peak(data.multiplier.max(axis=1), 3)
    return [rounded(rule(*ends)) for ends in zip(present.sum(axis=1), tight, loose, strict=True)]
