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
from .ageing import CURRENCY, HOUR_COST, draw_ageing
from .draws import Draws, rounded
from .feeder_family import draw_areas, draw_feeders
from .scattered_families import SCATTERED_FAMILIES, draw_scattered

FAMILIES = (*SCATTERED_FAMILIES, "feeder", "areas", "ageing")
_WITH_AREAS = {"areas": draw_areas, "ageing": draw_ageing}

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
        - ``ageing``: such areas with age curves, example costs and a price on each customer-hour.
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
    >>> from gridmaint.instances import generate
    >>> generate(200, family="feeder", horizon=10, seed=1)
    <Instance 'feeder-n200-h10-l2-t0.7-s1': 200 items, 10 years>
    """
    _check_recipe(items, horizon, levels, tightness, family, seed)
    if areas is not None:
        _check_areas(areas, items, family)
    draws = Draws(seed)
    if family in _WITH_AREAS:
        parts = _WITH_AREAS[family](draws, items, levels, areas or math.ceil(math.sqrt(items) / 5))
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
        hour_cost=HOUR_COST if family == "ageing" else 0,
        currency=CURRENCY if family == "ageing" else None,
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
    if family not in _WITH_AREAS:
        raise InputError(f"areas: only the family 'areas' or 'ageing' has them, not {family!r}")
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
    """Each area's limit on the index of `weight`.

    Generated networks have no base rates, and every type's last level is its strongest.
    """
    data = network.arrays
    shares = data.nominal_rate * weight / data.area_share[data.area]
    # Items of one area, type and age stay alike when all take the same level.
    ages = np.arange(data.age.max() + 1)
    alike = np.zeros((len(network.areas), len(network.types), len(ages)))
    np.add.at(alike, (data.area, data.kind, data.age), shares)

    def index_by_year(level: int, years: int) -> Floats:
        """Today's index of each area and then each year's, with all items at that level."""
        age, growth, indices = np.tile(ages, (len(network.types), 1)), np.ones(1), []
        for _ in range(1 + min(years, network.horizon)):
            wear = np.take_along_axis(data.curve, np.minimum(age, data.curve.shape[1] - 1), axis=1)
            indices.append((alike * growth * wear).sum(axis=2).sum(axis=1))
            age = np.maximum(age + 1 - data.renews[:, [level]], 0)
            growth = growth * data.multiplier[:, [level]]
        return np.array(indices)

    tight, loose = index_by_year(-1, network.horizon), index_by_year(0, _YEARS_OF_NEGLECT)
    ends = zip(loose[0], tight[1:].max(axis=0), loose[1:].max(axis=0), strict=True)
    return [rounded(rule(*values)) for values in ends]
