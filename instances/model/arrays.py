"""An instance as arrays, the form that evaluators and compiled kernels read."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..parts.records import Parts, Yearly
from ..parts.restoration import customers_stranded
from ..parts.tree import areas_of, shares_interrupted

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Plan = Ints
"""Shape (horizon, items). Entry [t, e] indexes the levels of item e's type."""


class Arrays(NamedTuple):
    """Items and types are in the instance's order; years count from 0."""

    kind: Ints
    """Per item: the index of its type."""
    section: Ints
    """Per item: the index of its section."""
    size: Floats
    rate: Floats
    """Per item: failures per year before the first year, size included."""
    weight: Floats
    """Per item: the share of all customers that its failure interrupts."""
    corrective_cost: Floats
    """Per item."""
    level_count: Ints
    """Per type."""
    level_cost: Floats
    """[type, level], padded with zeros."""
    multiplier: Floats
    """[type, level], padded with zeros."""
    discount: Floats
    """Per year."""
    fec_limit: Floats
    """Per year, for the whole network; infinite without one."""
    budget: Floats
    """Per year; infinite without a budget."""
    base_fec: float
    """The FEC due to the sections' base rates."""
    dec_weight: Floats | None
    """Per item: the customer-hours of one failure, over all customers. None unless every failure,
    base rates included, has a repair time."""
    base_dec: float
    """The DEC due to the sections' base rates; 0 where `dec_weight` is None."""
    dec_limit: Floats
    """Per year, for the whole network; infinite without one."""
    area: Ints
    """Per item: the index of its area, or -1."""
    area_share: Floats
    """Per area: its share of all customers. Weights divided by it are those of its own indices."""
    area_base_fec: Floats
    """Per area: the FEC due to base rates, as a mean over its own customers."""
    area_base_dec: Floats
    """Per area: likewise, the DEC."""
    area_fec_limit: Floats
    """[area, year]; infinite without one."""
    area_dec_limit: Floats
    """[area, year]; infinite without one."""
    committed: Ints
    """[year, item]: the level that a commitment fixes, or -1."""


def build_arrays(parts: Parts, settings: Mapping[str, Any]) -> Arrays:
    sections, types, items = parts.sections, parts.types, parts.equipment
    share = np.array(shares_interrupted(sections))
    section_index = {s.id: index for index, s in enumerate(sections)}
    type_index = {k.id: index for index, k in enumerate(types)}
    section = np.array([section_index[item.section] for item in items], dtype=np.int64)
    kind = np.array([type_index[item.type] for item in items], dtype=np.int64)
    size = np.array([item.size for item in items])
    own_rate = np.array([item.failure_rate for item in items], dtype=float)
    type_rate = np.array([k.failure_rate for k in types])[kind]

    level_count = np.array([len(k.levels) for k in types], dtype=np.int64)
    level_cost, multiplier = (np.zeros((len(types), level_count.max())) for _ in range(2))
    for index, k in enumerate(types):
        level_cost[index, : len(k.levels)] = [level.cost for level in k.levels]
        multiplier[index, : len(k.levels)] = [level.multiplier for level in k.levels]

    horizon = settings["horizon"]
    base_rate = np.array([s.base_rate for s in sections])
    dec_weight, base_dec = _durations(parts, settings, section, kind, share)
    areas = _Areas(parts)
    years = np.arange(horizon) + (settings["discounting"] == "end")
    arrays = Arrays(
        kind=kind,
        section=section,
        size=size,
        rate=size * np.where(np.isnan(own_rate), type_rate, own_rate),
        weight=share[section],
        corrective_cost=np.array([k.corrective_cost for k in types])[kind],
        level_count=level_count,
        level_cost=level_cost,
        multiplier=multiplier,
        discount=np.array([(1 + settings["interest_rate"]) ** -int(year) for year in years]),
        fec_limit=_per_year(settings["fec_limit"], horizon),
        budget=_per_year(settings["budget"], horizon),
        base_fec=float((share * base_rate).sum()),
        dec_weight=dec_weight,
        base_dec=float(base_dec.sum()),
        dec_limit=_per_year(settings["dec_limit"], horizon),
        area=areas.of_section[section],
        area_share=areas.share,
        area_base_fec=areas.own_mean(share * base_rate),
        area_base_dec=areas.own_mean(base_dec),
        area_fec_limit=_per_area([area.fec_limit for area in parts.areas], horizon),
        area_dec_limit=_per_area([area.dec_limit for area in parts.areas], horizon),
        committed=_committed(parts, horizon),
    )
    for field in arrays:
        if isinstance(field, np.ndarray):
            field.setflags(write=False)
    return arrays


def _per_year(limit: Yearly | None, horizon: int) -> Floats:
    return np.full(horizon, np.inf if limit is None else limit)


def _per_area(limits: Sequence[Yearly | None], horizon: int) -> Floats:
    return np.array([_per_year(limit, horizon) for limit in limits]).reshape(-1, horizon)


class _Areas:
    def __init__(self, parts: Parts) -> None:
        self._count = len(parts.areas)
        self.of_section = np.full(len(parts.sections), -1, dtype=np.int64)
        if parts.areas:
            index: dict[str | None, int] = {area.id: at for at, area in enumerate(parts.areas)}
            self.of_section[:] = [index.get(name, -1) for name in areas_of(parts.sections)]
        customers = np.array([section.customers for section in parts.sections], dtype=float)
        self.share = self._total(customers) / customers.sum()

    def own_mean(self, per_section: Floats) -> Floats:
        """Each area's index, from what its sections add to that of the whole network."""
        return self._total(per_section) / self.share

    def _total(self, per_section: Floats) -> Floats:
        return np.bincount(self.of_section + 1, per_section, self._count + 1)[1:].astype(float)


def _durations(
    parts: Parts, settings: Mapping[str, Any], section: Ints, kind: Ints, interrupted: Floats
) -> tuple[Floats | None, Floats]:
    """Each item's DEC per failure, and the DEC of each section's base rate."""
    default = settings["repair_hours"]
    of_types = [default if k.repair_hours is None else k.repair_hours for k in parts.types]
    own = [item.repair_hours for item in parts.equipment]
    repair = np.array(of_types, dtype=float)[kind]
    if own.count(None) < len(own):
        given = np.array(own, dtype=float)
        repair = np.where(np.isnan(given), repair, given)
    base_rate = np.array([s.base_rate for s in parts.sections])
    if np.isnan(repair).any() or (default is None and base_rate.any()):
        return None, np.zeros_like(base_rate)

    everyone = sum(s.customers for s in parts.sections)
    stranded = np.array([n / everyone for n in customers_stranded(parts.sections, parts.ties)])

    def per_failure(where: Ints | slice, hours: Floats | float) -> Floats:
        switched = np.minimum(settings["switching_hours"], hours)
        waits: Floats = stranded[where] * hours + (interrupted - stranded)[where] * switched
        return waits

    return per_failure(section, repair), base_rate * per_failure(slice(None), default or 0.0)


def _committed(parts: Parts, horizon: int) -> Ints:
    committed = np.full((horizon, len(parts.equipment)), -1, dtype=np.int8)
    if parts.commitments:
        levels = {k.id: {level.name: at for at, level in enumerate(k.levels)} for k in parts.types}
        items = {item.id: (at, levels[item.type]) for at, item in enumerate(parts.equipment)}
        for name, year, level in parts.commitments:
            item, level_index = items[name]
            committed[year - 1, item] = level_index[level]
    return committed
