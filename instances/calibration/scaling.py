"""Scaling failure rates and repair times until they give an FEC and a DEC that were measured."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints
from ..parts.records import Equipment, EquipmentType, Parts
from ..parts.restoration import customers_stranded
from ..parts.tree import customers_interrupted, top_down
from ..wording import abridged

CAVEAT = (
    "A filing's FIC and DIC seem to leave out what the regulator excludes, such as critical days. "
    "They still include outages that maintenance cannot prevent, such as lightning, animals and "
    "planned work, which are about half of a real log. So a plan would overstate what "
    "maintenance achieves. The default limits, too, are one year's indices and not the "
    "regulator's. 'gridmaint calibrate' mends both."
)
_LIKELY_REPAIR_HOURS = (0.5, 24.0)
"""A crew can hardly arrive and mend anything in less, and hardly needs more as a mean."""


class Measured(NamedTuple):
    """Yearly means over the customers of a feeder or an area."""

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


class Failures(NamedTuple):
    """Items or base rates, by what they do to customers. Each field has an entry for each."""

    rate: Floats
    """Failures per year, today."""
    hours: Floats
    """The repair time. NaN where there is none."""
    waiting: Floats
    """The customers who wait for the repair."""
    switched: Floats
    """The customers who get their supply back by switching, if that is quicker."""

    def take(self, chosen: Ints | list[int]) -> "Failures":
        return Failures(*(field[chosen] for field in self))

    def interruptions(self) -> float:
        return float(self.rate @ (self.waiting + self.switched))

    def customer_hours(self, switching_hours: float, factor: float = 1.0) -> float:
        """Per year, with the repair times multiplied by `factor`."""
        repair = factor * self.hours
        return float(
            self.rate
            @ (self.waiting * repair + self.switched * np.minimum(repair, switching_hours))
        )

    def repair_factor(self, switching_hours: float, customer_hours: float) -> float | None:
        """The factor on the repair times that gives so many customer-hours, if there is one.

        They grow with it, along a line that bends wherever a repair passes the switching time.
        """
        from scipy.optimize import brentq

        if not (timed := self.hours[self.hours > 0]).size or not customer_hours:
            return None
        last_bend = switching_hours / timed.min()
        at_bend = self.customer_hours(switching_hours, last_bend)
        if customer_hours <= at_bend:
            return float(
                brentq(
                    lambda f: self.customer_hours(switching_hours, f) - customer_hours,
                    0,
                    last_bend,
                    xtol=1e-300,
                    rtol=1e-15,
                )
            )
        slope = float(self.rate @ (self.waiting * self.hours))
        return float(last_bend + (customer_hours - at_bend) / slope) if slope else None

    def factors(
        self, target: Measured, customers: float, switching_hours: float
    ) -> tuple[float | None, float | None]:
        """Those on the rates and on the repair times that give `target`. None where none does."""
        if not (now := self.interruptions()):
            return None, None
        on_rates = target.fec * customers / now
        scaled = self._replace(rate=on_rates * self.rate)
        return on_rates, scaled.repair_factor(switching_hours, target.dec * customers)


def failures_of(parts: Parts, repair_hours: float | None) -> tuple[Failures, Failures, Ints]:
    """The items, the sections' base rates, and the index of each item's section."""
    types = {kind.id: kind for kind in parts.types}
    position = {section.id: index for index, section in enumerate(parts.sections)}
    where = np.array([position[item.section] for item in parts.equipment], dtype=np.int64)
    waiting = np.array(customers_stranded(parts.sections, parts.ties), dtype=float)
    switched = np.array(customers_interrupted(parts.sections)) - waiting
    rates, hours = [], []
    for item in parts.equipment:
        kind = types[item.type]
        rates.append(item.size * own_rate(item, kind) * _ageing_today(item, kind))
        hours.append(_first_given(item.repair_hours, kind.repair_hours, repair_hours))
    base_rates = [section.base_rate for section in parts.sections]
    base_hours = [_first_given(section.repair_hours, repair_hours) for section in parts.sections]
    items = Failures(np.array(rates), np.array(hours), waiting[where], switched[where])
    return (
        items,
        Failures(np.array(base_rates, dtype=float), np.array(base_hours), waiting, switched),
        where,
    )


def own_rate(item: Equipment, kind: EquipmentType) -> float:
    return _first_given(item.failure_rate, kind.failure_rate)


def _ageing_today(item: Equipment, kind: EquipmentType) -> float:
    if not kind.ageing:
        return 1.0
    return kind.ageing[min(int(_first_given(item.age, kind.age, 0)), len(kind.ageing) - 1)]


def _first_given(*values: float | None) -> float:
    return next((value for value in values if value is not None), np.nan)


def scale_feeders(
    parts: Parts, measured: Mapping[str, Measured], switching_hours: float
) -> tuple[Parts, list[Factors]]:
    """Credit each feeder's items with all its outages. `measured` goes by head section."""
    head: dict[str, str] = {}
    customers: dict[str, int] = defaultdict(int)
    for section in top_down(parts.sections):
        head[section.id] = section.id if section.parent is None else head[section.parent]
        customers[head[section.id]] += section.customers
    members = defaultdict(list)
    for index, item in enumerate(parts.equipment):
        members[head[item.section]].append(index)

    items, _, _ = failures_of(parts, None)
    types = {kind.id: kind for kind in parts.types}
    equipment, factors = list(parts.equipment), []
    for feeder, target in measured.items():
        on_rates, on_hours = items.take(members[feeder]).factors(
            target, customers[feeder], switching_hours
        )
        factors.append(Factors(feeder, target, on_rates or None, on_hours))
        for index in members[feeder] if on_rates else ():
            item = equipment[index]
            equipment[index] = item._replace(
                failure_rate=(on_rates or 1.0) * own_rate(item, types[item.type]),
                repair_hours=(
                    float(on_hours * items.hours[index]) if on_hours else item.repair_hours
                ),
            )
    return parts._replace(equipment=equipment), factors


def unlikely_repair_times(repair_hours: Mapping[str, float]) -> Iterator[str]:
    """A warning, if any of these named repair times is hard to believe."""
    least, most = _LIKELY_REPAIR_HOURS
    odd = [
        f"{name} {f'{60 * hours:.0f} minutes' if hours < 1 else f'{hours:.0f} hours'}"
        for name, hours in repair_hours.items()
        if not least <= hours <= most
    ]
    if odd:
        yield (
            f"calibration gives unlikely repair times: {abridged(odd)}. Many of the measured "
            "outages may be of another kind, or the switching time or the ties may be wrong"
        )
