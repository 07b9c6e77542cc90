"""The reliability indices that an instance has before any plan is made."""

from collections.abc import Callable, Iterable

import numpy as np

from .arrays import Floats
from .instance import Instance


def fec_range(instance: Instance) -> tuple[Floats, Floats]:
    """The lowest and the highest FEC of each year that the commitments allow, whatever it costs.

    Parameters
    ----------
    instance : Instance
        Its limits and budget play no part.

    Returns
    -------
    lowest, highest : ndarray of shape (horizon,)
        The whole network's FEC if every item takes its strongest level in every year that no
        commitment fixes, and if it takes its weakest. A limit below `lowest` cannot be met.

    Examples
    --------
    >>> from gridmaint import load
    >>> lowest, highest = fec_range(load("case1-h3-fec0.55-j10"))
    >>> bool((lowest < 0.55).all() and highest[-1] > 0.55)
    True
    """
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
    """Today's FEC, before the first year's maintenance or ageing.

    Parameters
    ----------
    instance : Instance
        The network.

    Returns
    -------
    float
        Interruptions per customer and year: the sum, over items and base rates, of the failure
        rate times the share of all customers that a failure interrupts.
    """
    data = instance.arrays
    return data.base_fec + float((data.rate * data.weight).sum())


def initial_dec(instance: Instance) -> float | None:
    """Today's DEC, before the first year's maintenance or ageing.

    Parameters
    ----------
    instance : Instance
        The network.

    Returns
    -------
    float or None
        Hours without supply per customer and year, with switching and ties taken into account.
        None if an item or a base rate has no repair time.
    """
    data = instance.arrays
    if data.dec_weight is None:
        return None
    return data.base_dec + float((data.rate * data.dec_weight).sum())
