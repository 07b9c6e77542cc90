"""From a recipe to an instance. A recipe must give the same instance in every release."""

import math

from ..errors import InputError, suggestion
from ..maxima import MAX_HORIZON, MAX_ITEMS, MAX_LEVELS, size_problem
from ..model.instance import Instance
from ..parts.validation import number_problem
from .draws import Draws
from .feeder_family import draw_areas, draw_feeders
from .reachable_limits import at_tightness, with_limits
from .scattered_families import SCATTERED_FAMILIES, draw_scattered

FAMILIES = (*SCATTERED_FAMILIES, "feeder", "areas")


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
    """A random feasible instance of `items` items, whose types each have `levels` levels.

    In the family ``distinct`` every item has its own size and rate. In ``repeated`` items have
    those of their type, in a few sections, as in the thesis. In ``lumpy`` a few trunk items carry
    much of the FEC. ``feeder`` is laid out like a real one: many identical poles, short spans
    and trimming by section. ``areas`` groups such feeders, with switches and ties, in areas that
    each limit FEC and DEC; `areas` is their number, by default a fifth of the root of `items`.

    `tightness` 1 sets each limit at the lowest that can be met. 0 sets it where three years
    without maintenance lead (or the whole horizon, if shorter).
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
    return with_limits(network, at_tightness(tightness))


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
