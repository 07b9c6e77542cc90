"""The reliability indices that an instance has before any plan is made."""

import numpy as np

from .arrays import Floats
from .instance import Instance


def fec_range(instance: Instance) -> tuple[Floats, Floats]:
    """The lowest and the highest FEC of each year, whatever it costs."""
    data = instance.arrays
    today = np.bincount(data.kind, data.rate * data.weight, len(instance.types))
    years = np.arange(1, instance.horizon + 1)[:, None]
    factors = [[level.multiplier for level in kind.levels] for kind in instance.types]
    lowest, highest = (
        data.base_fec + (today * np.array([pick(row) for row in factors]) ** years).sum(axis=1)
        for pick in (min, max)
    )
    return lowest, highest


def initial_fec(instance: Instance) -> float:
    """The FEC before any maintenance or ageing."""
    data = instance.arrays
    return data.base_fec + float((data.rate * data.weight).sum())
