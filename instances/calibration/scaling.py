"""Scaling each feeder's failure rates and repair times to the interruptions measured on it."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats
from ..parts.records import Parts
from ..parts.restoration import customers_stranded
from ..parts.tree import customers_interrupted, top_down

CAVEAT = (
    "Measured figures include outages that maintenance cannot prevent, such as storms, planned "
    "work and losses of supply, so a calibrated plan overstates what maintenance achieves."
)


class Measured(NamedTuple):
    """Means over a feeder's customers."""

    fec: float
    dec: float


class Factors(NamedTuple):
    feeder: str
    """The id of its head section."""
    measured: Measured
    rates: float | None
    """None if no factor gives the measured FEC. The rates then stay as they were."""
    repair_times: float | None
    """Likewise for the DEC."""


def calibrate(
    parts: Parts, measured: Mapping[str, Measured], switching_hours: float
) -> tuple[Parts, list[Factors]]:
    """`measured` goes by head section. The items have their types' figures, and no base rates."""
    head: dict[str, str] = {}
    customers: dict[str, int] = defaultdict(int)
    for section in top_down(parts.sections):
        head[section.id] = section.id if section.parent is None else head[section.parent]
        customers[head[section.id]] += section.customers
    members = defaultdict(list)
    for index, item in enumerate(parts.equipment):
        members[head[item.section]].append(index)

    position = {section.id: index for index, section in enumerate(parts.sections)}
    interrupted = np.array(customers_interrupted(parts.sections))
    stranded = np.array(customers_stranded(parts.sections, parts.ties))
    types = {kind.id: kind for kind in parts.types}
    equipment, factors = list(parts.equipment), []
    for feeder, target in measured.items():
        items = [equipment[index] for index in members[feeder]]
        where = np.array([position[item.section] for item in items], dtype=int)
        rate = np.array([types[item.type].failure_rate for item in items])
        hours = np.array([types[item.type].repair_hours for item in items], dtype=float)
        per_customer = rate * [item.size for item in items] / customers[feeder]
        fec = float(per_customer @ interrupted[where])
        if not (fec and target.fec):
            factors.append(Factors(feeder, target, None, None))
            continue
        on_rates = target.fec / fec
        waiting, switched = (
            on_rates * per_customer * n[where] for n in (stranded, interrupted - stranded)
        )
        on_hours = _repair_factor(waiting, switched, hours, switching_hours, target.dec)
        factors.append(Factors(feeder, target, on_rates, on_hours))
        for index, item in zip(members[feeder], items, strict=True):
            kind = types[item.type]
            equipment[index] = item._replace(
                failure_rate=on_rates * kind.failure_rate,
                repair_hours=on_hours and on_hours * (kind.repair_hours or 0),
            )
    return parts._replace(equipment=equipment), factors


def _repair_factor(
    waiting: Floats, switched: Floats, hours: Floats, switching_hours: float, target: float
) -> float | None:
    """The factor on `hours` at which DEC is `target`, given each item's FEC of the two kinds.

    DEC is piecewise linear in it, with a kink wherever a repair time passes the switching time.
    """

    def dec(factor: float) -> float:
        repair = factor * hours
        return float(waiting @ repair + switched @ np.minimum(repair, switching_hours))

    if not target:
        return None
    kinks = [0.0, *np.unique(switching_hours / hours[hours > 0]).tolist()]
    values = list(map(dec, kinks))
    if target <= values[-1]:
        return float(np.interp(target, values, kinks))
    slope = float(waiting @ hours)
    return kinks[-1] + (target - values[-1]) / slope if slope else None
