"""Maintenance by the calendar, as most utilities do it: the same work every so many years."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...instances import InputError, Instance
from ...instances.errors import suggestion
from ...instances.model.arrays import Floats, Ints, Plan
from ...instances.model.plans import idle_levels, idle_plan
from ...instances.wording import abridged

MAX_CYCLE_YEARS = 1000
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Cycle(NamedTuple):
    """Every item of one type gets one level every so many years."""

    kind: int
    level: int
    years: int

    def described(self, instance: Instance) -> str:
        kind = instance.types[self.kind]
        period = "year" if self.years == 1 else f"{self.years} years"
        return f"{kind.id} ({kind.levels[self.level].name}) every {period}"


def read_cycles(instance: Instance, text: str) -> list[Cycle]:
    """From ``trimming=3,pole:treat=10``. A type with no level named gets its strongest."""
    cycles = [_read_cycle(instance, part) for part in text.split(",")]
    kinds = [cycle.kind for cycle in cycles]
    if twice := [kind for kind in kinds if kinds.count(kind) > 1]:
        raise InputError(f"the type {instance.types[twice[0]].id!r} has two cycles")
    return cycles


def _read_cycle(instance: Instance, text: str) -> Cycle:
    name, _, years = (part.strip() for part in text.rpartition("="))
    if not (name and years.isdecimal() and 1 <= float(years) <= MAX_CYCLE_YEARS):
        raise InputError(
            f"write a cycle as TYPE=YEARS, with whole years from 1 to {MAX_CYCLE_YEARS:,}, "
            f"not {text!r}"
        )
    ids, level_name = [kind.id for kind in instance.types], ""
    if name not in ids and ":" in name:
        name, _, level_name = name.rpartition(":")
    if name not in ids:
        hint = suggestion(name, ids) or f"; the types are {abridged(ids)}"
        raise InputError(f"unknown type {name!r}{hint}")
    kind, data = ids.index(name), instance.arrays
    levels = [level.name for level in instance.types[kind].levels]
    if level_name and level_name not in levels:
        raise InputError(f"type {name!r} has no level {level_name!r}; it has {', '.join(levels)}")
    strength = data.multiplier[kind], -data.renews[kind], data.level_cost[kind]
    strongest = min(range(len(levels)), key=lambda level: [row[level] for row in strength])
    level = levels.index(level_name) if level_name else strongest
    if not (idle_levels(instance)[data.kind == kind] != level).any():
        raise InputError(f"no item would get any work from {text!r}")
    return Cycle(kind, level, int(years))


def cycle_plan(instance: Instance, cycles: Sequence[Cycle]) -> Plan:
    """The cycles and the commitments, and no other work. A section's items are done together."""
    data, plan = instance.arrays, idle_plan(instance)
    years = np.arange(instance.horizon)[:, None]
    for cycle in cycles:
        members = data.kind == cycle.kind
        sections, section_of = np.unique(data.section[members], return_inverse=True)
        area = np.zeros(len(sections), dtype=np.int64)
        area[section_of] = data.area[members]
        quantity = np.bincount(section_of, data.size[members]).astype(float)
        start = _staggered(quantity, area, cycle.years)
        due = years % cycle.years == start[section_of]
        plan[:, members] = np.where(due, cycle.level, plan[:, members])
    return np.where(data.committed >= 0, data.committed, plan)


def _staggered(quantity: Floats, area: Ints, period: int) -> Ints:
    """Each section's first year in a cycle, such that all years get about the same quantity.

    Sections are dealt to `period` groups, area by area and the largest first, to and fro, so that
    every area has work in every year.
    """
    dealt, place = np.divmod(np.argsort(np.lexsort((-quantity, area))), period)
    group = np.where(dealt % 2, period - 1 - place, place)
    # The first groups hold the largest sections. Multiples of the golden ratio scatter them over
    # the period, so that a horizon shorter than the period still sees a fair share of the work.
    return np.argsort(np.argsort(np.arange(period) * _GOLDEN_RATIO % 1))[group]
