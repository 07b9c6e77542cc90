"""A maintenance planning problem."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from types import NoneType
from typing import Any

from .arrays import Arrays, build_arrays
from .errors import InvalidInstance
from .records import Equipment, EquipmentType, Level, Parts, Section
from .validation import find_problems, is_per_year

Yearly = float | Sequence[float]
"""One number for every year, or one number per year."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Instance:
    """A network, its equipment and the yearly limits. Checked on construction, then immutable."""

    name: str = "instance"
    horizon: int
    interest_rate: float
    fec_limit: Yearly
    budget: Yearly | None = None
    discounting: str = "start"
    sections: Sequence[Section]
    types: Sequence[EquipmentType]
    equipment: Sequence[Equipment]

    def __post_init__(self) -> None:
        if problems := find_problems(self._parts(), self._settings()):
            raise InvalidInstance(problems)
        # One spelling per value, so that equal problems compare equal and share a digest.
        canonical = {
            "horizon": int(self.horizon),
            "interest_rate": float(self.interest_rate),
            "fec_limit": _canonical_yearly(self.fec_limit),
            "budget": None if self.budget is None else _canonical_yearly(self.budget),
            "sections": tuple(map(_canonical_section, self.sections)),
            "types": tuple(map(_canonical_type, self.types)),
            "equipment": tuple(map(_canonical_item, self.equipment)),
        }
        for name, value in canonical.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self.equipment):,} items, {self.horizon} years>"

    def __getstate__(self) -> dict[str, Any]:
        """Leave out cached arrays: a pickled array comes back writable."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _parts(self) -> Parts:
        return Parts(*(getattr(self, name) for name in Parts._fields))

    def _settings(self) -> dict[str, Any]:
        return {k: value for k, value in self.__getstate__().items() if k not in Parts._fields}

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some fields changed."""
        return replace(self, **changes)

    @cached_property
    def arrays(self) -> Arrays:
        """The same data as read-only NumPy arrays."""
        return build_arrays(self._parts(), self._settings())

    @cached_property
    def digest(self) -> str:
        """A hash of everything but the name. Stored results depend on it: it must not change."""
        settings = (self.horizon, self.interest_rate, self.fec_limit, self.budget, self.discounting)
        content = json.dumps([settings, self.sections, self.types, self.equipment])
        return hashlib.sha256(content.encode()).hexdigest()[:32]


def _canonical_yearly(value: Any) -> Yearly:
    values = tuple(map(float, value)) if is_per_year(value) else (float(value),)
    return values[0] if len(set(values)) == 1 else values


def _canonical_section(section: Section) -> Section:
    return Section(section.id, section.parent, int(section.customers), float(section.base_rate))


def _canonical_type(kind: EquipmentType) -> EquipmentType:
    levels = tuple(Level(name, float(cost), float(factor)) for name, cost, factor in kind.levels)
    return EquipmentType(kind.id, float(kind.failure_rate), float(kind.corrective_cost), levels)


def _canonical_item(item: Equipment) -> Equipment:
    if type(item.size) is float and type(item.failure_rate) in (float, NoneType):
        return item
    rate = None if item.failure_rate is None else float(item.failure_rate)
    return Equipment(item.id, item.section, item.type, float(item.size), rate)
