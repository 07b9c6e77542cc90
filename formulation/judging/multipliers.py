"""Prices on the limits, as the solvers number them and as users name them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...instances import InputError, Instance
from ...instances.model.arrays import Floats
from .limits import limits_of
from .result import Multipliers


def named_prices(instance: Instance, prices: Floats, bound: float) -> Multipliers:
    """From a price per row of the table of limits. A limit that is not set has prices of zero."""
    limits, table = limits_of(instance), prices.reshape(-1, instance.horizon)

    whole: dict[str, Floats] = {}
    areas: dict[str, dict[str, Floats]] = {}
    for index, area, row in zip(limits.index, limits.area, table, strict=True):
        (whole if area is None else areas.setdefault(area, {}))[index] = row
    zeros = np.zeros(instance.horizon)
    fec, budget = whole.get("fec", zeros), whole.get("spending", zeros)
    return Multipliers(fec, budget, bound, whole.get("dec"), areas or None)


def prices_by_row(
    instance: Instance, given: Mapping[tuple[Any, str | None], ArrayLike | None]
) -> Floats:
    """From prices by index and area. Those of a limit that the instance does not set are unused."""
    limits = limits_of(instance)
    table = np.zeros(limits.value.shape)
    for key, prices in given.items():
        if prices is not None and (limit := limits.find(*key)) is not None:
            row = np.asarray(prices, dtype=float)
            if row.shape != (instance.horizon,) or not (np.isfinite(row) & (row >= 0)).all():
                raise InputError(
                    f"multipliers: need {instance.horizon} finite numbers, none negative"
                )
            table[limit] = row
    return table.ravel()
