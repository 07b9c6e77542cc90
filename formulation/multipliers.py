"""Prices on the limits, as the solvers number them and as users name them."""

import numpy as np
from numpy.typing import ArrayLike

from ..instances import InputError, Instance
from ..instances.arrays import Floats
from .limits import Index, limits_of
from .result import Multipliers


def named_prices(instance: Instance, prices: Floats, bound: float) -> Multipliers:
    """From a price per row of the table of limits. A limit that is not set has prices of zero."""
    limits, table = limits_of(instance), prices.reshape(-1, instance.horizon)

    def of(index: Index) -> Floats:
        limit = limits.find(index)
        return np.zeros(instance.horizon) if limit is None else table[limit]

    return Multipliers(of("fec"), of("spending"), bound)


def prices_by_row(instance: Instance, given: dict[tuple[Index, str | None], ArrayLike]) -> Floats:
    """From prices by index and area. Those of a limit that the instance does not set are unused."""
    limits = limits_of(instance)
    table = np.zeros(limits.value.shape)
    for key, prices in given.items():
        if (limit := limits.find(*key)) is not None:
            row = np.asarray(prices, dtype=float)
            if row.shape != (instance.horizon,) or not (np.isfinite(row) & (row >= 0)).all():
                raise InputError(
                    f"multipliers: need {instance.horizon} finite numbers, none negative"
                )
            table[limit] = row
    return table.ravel()
