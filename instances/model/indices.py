"""The reliability indices that an instance has before any plan is made."""

from collections.abc import Callable, Iterable

import numpy as np

from .arrays import Floats
from .instance import Instance


def fec_range(instance: Instance) -> tuple[Floats, Floats]:
    """The lowest and the highest FEC of each year that the commitments allow, whatever it costs."""
    data = instance.arrays
    today = data.rate * data.weight
    bound = (data.committed >= 0).any(axis=0)
    levels, kinds = data.committed[:, bound], data.kind[bound]
    free_by_type = np.bincount(data.kind, np.where(bound, 0, today), len(instance.types))
    years = np.arange(1, instance.horizon + 1)[:, None]

    def extreme(pick: Callable[[Iterable[float]], float]) -> Floats:
        factor = np.array([pick(level.multiplier for level in k.levels) for k in instance.types])
        steps = np.where(levels < 0, factor[kinds], data.multiplier[kinds, levels])
        free: Floats = data.base_fec + (free_by_type * factor**years).sum(axis=1)
        return free + (today[bound] * steps.cumprod(axis=0)).sum(axis=1)

    return extreme(min), extreme(max)


def initial_fec(instance: Instance) -> float:
    """The FEC before any maintenance or ageing."""
    data = instance.arrays
    return data.base_fec + float((data.rate * data.weight).sum())


def initial_dec(instance: Instance) -> float | None:
    """The DEC in hours before any maintenance or ageing. None if a repair time is missing."""
    data = instance.arrays
    if data.dec_weight is None:
        return None
    return data.base_dec + float((data.rate * data.dec_weight).sum())
