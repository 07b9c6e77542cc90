"""An instance as arrays, the form that evaluators and compiled kernels read."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .records import Parts
from .tree import shares_interrupted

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

    years = np.arange(settings["horizon"]) + (settings["discounting"] == "end")
    budget = np.inf if settings["budget"] is None else settings["budget"]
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
        fec_limit=np.full(settings["horizon"], settings["fec_limit"]),
        budget=np.full(settings["horizon"], budget),
        base_fec=float((share * [s.base_rate for s in sections]).sum()),
    )
    for field in arrays:
        if isinstance(field, np.ndarray):
            field.setflags(write=False)
    return arrays
