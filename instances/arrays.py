"""An instance as arrays, the form that evaluators and compiled kernels read."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .tree import shares_interrupted

if TYPE_CHECKING:
    from .instance import Instance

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
    """Per year."""
    budget: Floats
    """Per year; infinite without a budget."""
    base_fec: float
    """The FEC due to the sections' base rates."""


def build_arrays(instance: "Instance") -> Arrays:
    sections, types, items = instance.sections, instance.types, instance.equipment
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

    years = np.arange(instance.horizon) + (instance.discounting == "end")
    budget = np.inf if instance.budget is None else instance.budget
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
        discount=np.array([(1 + instance.interest_rate) ** -int(year) for year in years]),
        fec_limit=np.full(instance.horizon, instance.fec_limit),
        budget=np.full(instance.horizon, budget),
        base_fec=float((share * [s.base_rate for s in sections]).sum()),
    )
    for field in arrays:
        if isinstance(field, np.ndarray):
            field.setflags(write=False)
    return arrays


def fec_range(instance: "Instance") -> tuple[Floats, Floats]:
    """The lowest and the highest FEC of each year, whatever it costs."""
    data = instance.arrays
    today = np.bincount(data.kind, data.rate * data.weight, len(instance.types))
    years = np.arange(1, instance.horizon + 1)[:, None]
    factors = [[level.multiplier for level in kind.levels] for kind in instance.types]
    lowest, highest = (
        data.base_fec + (today * np.array([pick(row) for row in factors]) ** years).sum(axis=1)
        for pick in (min, max)
    )
    return lowest, highest


def initial_fec(instance: "Instance") -> float:
    """The FEC before any maintenance or ageing."""
    data = instance.arrays
    return data.base_fec + float((data.rate * data.weight).sum())
