"""A maintenance planning problem."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from ..errors import InvalidInstance
from ..parts.records import SWITCH, Area, Commitment, Equipment, EquipmentType, Parts, Section, Tie
from ..parts.records import Yearly as Yearly
from ..parts.validation import find_problems
from .arrays import Arrays, build_arrays
from .canonical import canonical_parts, canonical_settings
from .coercion import as_records

INSTANCE_FORMAT = 2
"""The newest version of instance files and tables."""
SWITCHING_HOURS = 1.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Instance:
    """A network, its equipment and the yearly limits. Checked on construction, then immutable.

    Each part may also be given as dicts with the keys of the JSON file, or as a pandas table with
    the columns of the CSV file.
    """

    name: str = "instance"
    horizon: int
    """Years."""
    interest_rate: float
    """A fraction: ten percent is 0.10."""
    fec_limit: Yearly | None = None
    """Interruptions per customer of the whole network. Optional where another limit is given."""
    budget: Yearly | None = None
    """Preventive spending."""
    discounting: str = "start"
    """Whether a year's costs fall at its ``start`` or its ``end``."""
    sections: Sequence[Section]
    types: Sequence[EquipmentType]
    equipment: Sequence[Equipment]
    dec_limit: Yearly | None = None
    """Hours without supply per customer of the whole network."""
    repair_hours: float | None = None
    """The repair time of base rates, and of items with none of their own or of their type."""
    switching_hours: float = SWITCHING_HOURS
    """The time to isolate a fault and close the ties."""
    areas: Sequence[Area] = ()
    ties: Sequence[Tie] = ()
    commitments: Sequence[Commitment] = ()

    def __post_init__(self) -> None:
        parts, settings = as_records(self._parts()), self._settings()
        if problems := find_problems(parts, settings):
            raise InvalidInstance(problems)
        canonical = canonical_settings(settings) | canonical_parts(parts)._asdict()
        for name, value in canonical.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self.equipment):,} items, {self.horizon} years>"

    def __getstate__(self) -> dict[str, Any]:
        """Leave out cached arrays: a pickled array comes back writable."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some fields changed."""
        return replace(self, **changes)

    @cached_property
    def arrays(self) -> Arrays:
        """The same data as read-only NumPy arrays."""
        return build_arrays(self._parts(), self._settings())

    @cached_property
    def format(self) -> int:
        """The oldest file format that holds it, and in which it and its plans are written."""
        located = any(item.location for item in self.equipment)
        return 2 if located or self.fec_limit is None or self._beyond_format_1() else 1

    @cached_property
    def digest(self) -> str:
        """A hash of all but name and locations. Stored results depend on it: it must not change."""
        settings = (self.horizon, self.interest_rate, self.fec_limit, self.budget, self.discounting)
        content: list[Any] = [settings, self.sections, self.types, self.equipment]
        if added := self._beyond_format_1():
            content.append(added)
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:32]

    def _parts(self) -> Parts:
        return Parts(*(getattr(self, name) for name in Parts._fields))

    def _settings(self) -> dict[str, Any]:
        return {k: value for k, value in self.__getstate__().items() if k not in Parts._fields}

    def _beyond_format_1(self) -> dict[str, Any]:
        """What format 1 cannot say about the problem, without defaults."""
        hours = self.switching_hours
        added = {
            "dec_limit": self.dec_limit,
            "repair_hours": self.repair_hours,
            "switching_hours": None if hours == SWITCHING_HOURS else hours,
            "areas": self.areas,
            "ties": self.ties,
            "commitments": self.commitments,
            "heads": tuple((s.id, s.area) for s in self.sections if s.area is not None),
            "switches": tuple(s.id for s in self.sections if s.device == SWITCH),
            "type_hours": _repair_times(self.types),
            "item_hours": _repair_times(self.equipment),
        }
        return {key: value for key, value in added.items() if value not in (None, ())}


def _repair_times(records: Sequence[EquipmentType | Equipment]) -> tuple[tuple[str, float], ...]:
    return tuple((r.id, r.repair_hours) for r in records if r.repair_hours is not None)
