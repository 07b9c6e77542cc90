"""From a recipe to an instance. A recipe must give the same instance in every release."""

import math
from collections.abc import Callable

import numpy as np

from ..errors import InputError, suggestion
from ..maxima import MAX_HORIZON, MAX_ITEMS, MAX_LEVELS, size_problem
from ..model.arrays import Floats
from ..model.indices import fec_range, initial_fec
from ..model.instance import Instance
from ..parts.records import Area
from ..parts.validation import number_problem
from .draws import Draws, rounded
from .feeder_family import draw_areas, draw_feeders
from .scattered_families import SCATTERED_FAMILIES, draw_scattered

FAMILIES = (*SCATTERED_FAMILIES, "feeder", "areas")

LimitRule = Callable[[float, float, float], float]
"""Sets a limit from three values of an index: today's, the lowest that all years can meet, and
the one that `_YEARS_OF_NEGLECT` without maintenance lead to."""
_YEARS_OF_NEGLECT = 3
_ROUNDING_MARGIN = 1.00001
"""Limits are rounded to six digits, which must not push one out of reach."""


def generate(
    items: int,
    *,
    horizon: int = 5,
    levels: int = 2,
    tightness: float = 0.7,
    family: str = "distinct",
    seed: int = 0,
    name: str | None = None,
    areas: int | None = None,
) -> Instance:
    """Make a random instance that has a feasible plan.

    The same arguments give the same instance, on every machine and in every release.

    Parameters
    ----------
    items
        The number of items of equipment.
    horizon
        The years to plan.
    levels
        The number of levels of each type, counting that of no work.
    tightness
        1 sets each limit at the lowest that can be met. 0 sets it where three years without
        maintenance lead, or the whole horizon if that is shorter.
    family
        - ``distinct``: every item has its own size and rate.
        - ``repeated``: items have those of their type, in a few sections, as in the thesis.
        - ``lumpy``: a few trunk items carry much of the FEC.
        - ``feeder``: laid out like a real feeder, with many identical poles, short spans and
          trimming by section.
        - ``areas``: such feeders with switches and ties, in areas that each limit FEC and DEC.
    seed
        Of the random draws.
    name
        By default, one that states the other arguments.
    areas
        Their number, in a family that has them. By default a fifth of the square root of `items`.

    Returns
    -------
    Instance
        With an interest rate of 0.10 and no budget.

    Raises
    ------
    InputError
        If the family is unknown, or an argument is out of range.

    Examples
    --------
    >>> generate(200, family="feeder", horizon=10, seed=1)
    <Instance 'feeder-n200-h10-l2-t0.7-s1': 200 items, 10 years>
    """
    _check_recipe(items, horizon, levels, tightness, family, seed)
    if areas is not None:
        _check_areas(areas, items, family)
    draws = Draws(seed)
    if family == "areas":
        parts = draw_areas(draws, items, levels, areas or math.ceil(math.sqrt(items) / 5))
    elif family == "feeder":
        parts = draw_feeders(draws, items, levels)
    else:
        parts = draw_scattered(draws, items, levels, family)
    shape = f"n{items}" + (f"-a{areas}" if areas else "")
    network = Instance(
        name=name or f"{family}-{shape}-h{horizon}-l{levels}-t{tightness:g}-s{seed}",
        horizon=horizon,
        interest_rate=0.1,
        fec_limit=0,
        **parts._asdict(),
    )
    if levels == 1 and family not in SCATTERED_FAMILIES:
        tightness = 1  # The only plan must meet the limits in every year.
    return with_limits(network, _at_tightness(tightness))


def _check_recipe(
    items: int, horizon: int, levels: int, tightness: float, family: str, seed: int
) -> None:
    if family not in FAMILIES:
        hint = suggestion(family, FAMILIES) or f"; choose from {', '.join(FAMILIES)}"
        raise InputError(f"unknown family {family!r}{hint}")
    counts = ("items", items, MAX_ITEMS), ("horizon", horizon, MAX_HORIZON)
    for key, value, most in (*counts, ("levels", levels, MAX_LEVELS)):
        if not isinstance(value, int) or not 1 <= value <= most:
            raise InputError(f"{key}: must be from 1 to the limit of {most:,}, not {value}")
    if cause := size_problem(items, horizon):
        raise InputError(cause)
    if cause := number_problem(tightness, 1):
        raise InputError(f"tightness: {cause}")
    if cause := number_problem(seed, whole=True):
        raise InputError(f"seed: {cause}")


def _check_areas(areas: int, items: int, family: str) -> None:
    if family != "areas":
        raise InputError(f"areas: only the family 'areas' has them, and this is {family!r}")
    if not isinstance(areas, int) or not 1 <= areas <= items:
        raise InputError(f"areas: must be from 1 to the limit of one per item, not {areas}")


def _at_tightness(tightness: float) -> LimitRule:
    return lambda _, tight, loose: (loose + tightness * (tight - loose)) * _ROUNDING_MARGIN


def times_present(factor: float) -> LimitRule:
    return lambda present, *_: factor * present


def with_limits(network: Instance, rule: LimitRule) -> Instance:
    """The network with both limits on each area or, if it has none, an FEC limit on the whole."""
    data = network.arrays
    if not network.areas or data.dec_weight is None:
        lowest, highest = fec_range(network)
        present = initial_fec(network)
        return network.replace(
            fec_limit=rounded(rule(present, lowest.max(), highest[:_YEARS_OF_NEGLECT].max()))
        )
    fec, dec = (_area_limits(network, weight, rule) for weight in (data.weight, data.dec_weight))
    areas = list(map(Area, (area.id for area in network.areas), fec, dec))
    return network.replace(fec_limit=None, areas=areas)


def _area_limits(network: Instance, weight: Floats, rule: LimitRule) -> list[float]:
    """Each area's limit on the index of `weight`. Generated networks have no base rates to add."""
    data = network.arrays
    present = np.zeros((len(network.areas), len(network.types)))
    np.add.at(present, (data.area, data.kind), data.rate * weight / data.area_share[data.area])

    def peak(factors: Floats, years: int) -> Floats:
        growth = np.tile(factors, (min(years, network.horizon), 1, 1)).cumprod(axis=0)
        highest: Floats = (present * growth).sum(axis=2).max(axis=0)
        return highest

    tight = peak(data.multiplier.min(axis=1), network.horizon)
    loose = peak(data.multiplier.max(axis=1), _YEARS_OF_NEGLECT)
    return [rounded(rule(*ends)) for ends in zip(present.sum(axis=1), tight, loose, strict=True)]
