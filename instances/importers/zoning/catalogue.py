"""The type of each imported asset: the user's where there is one, else the thesis's."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...disk import PathLike
from ...library import thesis
from ...parts.records import EquipmentType
from ...tables.matching import Names


class Role(NamedTuple):
    """A kind of asset that the importers know, and its default figures."""

    synonyms: tuple[str, ...]
    """Other names by which the user's table may call this type."""
    thesis_type: str
    repair_hours: float
    """Our assumption: the thesis has no repair times."""


ROLES = {
    "cable": Role(("line", "cabo", "linha", "span"), "cable", 2.0),
    "pole": Role(("poste", "pole1"), "pole1", 6.0),
    "transformer": Role(("transformador",), "transformer", 5.0),
    "regulator": Role(("regulador",), "regulator", 8.0),
    "recloser": Role(("religador",), "recloser", 3.0),
    "trimming": Role(("poda", "trimming1"), "trimming1", 1.5),
}


class Catalogue:
    def __init__(self, table: PathLike | None, *, with_rates: bool) -> None:
        """`with_rates`: whether the types must give failure rates and repair times as well."""
        from ...files.table_reader import read_types_table

        self._own = {kind.id: kind for kind in read_types_table(Path(table))} if table else {}
        self._names = Names(self._own)
        self._with_rates = with_rates
        self._chosen: dict[tuple[str, str], str] = {}
        self.used: dict[str, EquipmentType] = {}

    def type_for(self, role: str, model: str = "") -> str:
        """The id of the type for an asset. A type named like its `model` goes before its role's."""
        if (role, model) not in self._chosen:
            names = map(self._names.resolve, (model, role, *ROLES[role].synonyms))
            name = self._chosen[role, model] = next((n for n in names if n in self._own), role)
            kind = self._own.get(name) or thesis.TYPES[ROLES[role].thesis_type]._replace(id=role)
            if self._with_rates and kind.repair_hours is None:
                kind = kind._replace(repair_hours=ROLES[role].repair_hours)
            self.used[name] = kind
        return self._chosen[role, model]

    def notices(self) -> Iterator[str]:
        if borrowed := ", ".join(name for name in self.used if name not in self._own):
            figures = "failure rates, costs" if self._with_rates else "costs"
            yield (
                f"{figures} and multipliers of {borrowed} are the thesis's; "
                "give your own with --types"
            )
        assumed = [
            f"{name} {kind.repair_hours:g} h"
            for name, kind in self.used.items()
            if self._with_rates and (name not in self._own or self._own[name].repair_hours is None)
        ]
        if assumed:
            yield f"repair times are assumed: {', '.join(assumed)}; give your own with --types"
        if unused := ", ".join(name for name in self._own if name not in self.used):
            yield f"nothing here has these types of your table: {unused}"
