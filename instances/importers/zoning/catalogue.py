"""The type of each imported asset: the user's where there is one, else a bundled one."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ...disk import PathLike
from ...files.catalogue_table import read_types_table
from ...library import ageing, thesis
from ...parts.records import Equipment, EquipmentType
from ...tables.matching import Names
from ...wording import counted
from .network import Asset


class Role(NamedTuple):
    """A kind of asset that the importers know. `ageing.CATALOGUE` has a type of the same name."""

    synonyms: tuple[str, ...]
    """Other names by which the user's table may call this type."""
    thesis_type: str


ROLES = {
    "cable": Role(("line", "cabo", "linha", "span"), "cable"),
    "pole": Role(("poste", "pole1"), "pole1"),
    "transformer": Role(("transformador",), "transformer"),
    "regulator": Role(("regulador",), "regulator"),
    "recloser": Role(("religador",), "recloser"),
    "trimming": Role(("poda", "trimming1"), "trimming1"),
}


class Catalogue:
    """Gives assets their types, and remembers what it had to assume.

    Parameters
    ----------
    types
        ``ageing``, a table of costs for those types, a table of types, or None. A role that is
        left takes its type from ``ageing`` if any type has a curve, and else from the thesis.
    with_rates
        Whether the types must give failure rates and repair times as well as costs.
    """

    def __init__(self, types: PathLike | None, *, with_rates: bool) -> None:
        given = list(ageing.CATALOGUE.values()) if types else []
        if types and (str(types) not in ("ageing", "aging") or Path(types).is_file()):
            given = read_types_table(Path(types), given)
        self._bundled = {role: thesis.TYPES[ROLES[role].thesis_type] for role in ROLES}
        self.has_curves = any(kind.ageing for kind in given)
        if self.has_curves:
            self._bundled = ageing.CATALOGUE | {
                kind.id: kind for kind in given if _is_bundled(kind)
            }
        self._own = {kind.id: kind for kind in given if not _is_bundled(kind)}
        self._names = Names(self._own)
        self._with_rates = with_rates
        self._chosen: dict[tuple[str, str], EquipmentType] = {}
        self.used: dict[str, EquipmentType] = {}

    def type_for(self, role: str, model: str = "") -> EquipmentType:
        """A type of the user's that is named like the asset's `model` goes before its role's."""
        if (role, model) not in self._chosen:
            names = map(self._names.resolve, (model, role, *ROLES[role].synonyms))
            name = next((n for n in names if n in self._own), role)
            kind = self._own.get(name) or self._bundled[role]._replace(id=role)
            if self._with_rates and kind.repair_hours is None:
                kind = kind._replace(repair_hours=ageing.CATALOGUE[role].repair_hours)
            if kind.ageing and kind.age is None:
                kind = kind._replace(age=ageing.CATALOGUE[role].age)
            self._chosen[role, model] = self.used[name] = kind
        return self._chosen[role, model]

    def item(self, name: str, section: str, asset: Asset) -> Equipment:
        """An asset's own failure rate is today's, so its curve's present factor is taken out."""
        kind = self.type_for(str(asset.role), asset.model)
        rate, age = asset.failure_rate, asset.age if kind.ageing else None
        if kind.ageing and rate:
            today = min((kind.age or 0) if age is None else age, len(kind.ageing) - 1)
            rate /= kind.ageing[today] or 1
        return Equipment(
            name, section, kind.id, asset.size, rate, asset.repair_hours, asset.location, age
        )

    def notices(self, equipment: Sequence[Equipment]) -> Iterator[str]:
        borrowed = ", ".join(name for name in self.used if name not in self._own)
        if borrowed and self.has_curves:
            figures = "failure rates, repair times and" if self._with_rates else "the"
            yield f"{figures} age curves of {borrowed} are the bundled ones, partly assumed"
        elif borrowed:
            figures = "failure rates, costs" if self._with_rates else "costs"
            yield (
                f"{figures} and multipliers of {borrowed} are the thesis's; "
                "give your own with --types"
            )
        if examples := ", ".join(name for name, kind in self.used.items() if kind.example_costs):
            yield (
                f"the costs of {examples} are examples in reais; give your own to --types, "
                "as a table of type, level, cost and corrective_cost"
            )
        untimed = (self._own.get(name) or self._bundled[name] for name in self.used)
        assumed = [
            f"{kind.id} {kind.repair_hours:g} h"
            for kind, given in zip(self.used.values(), untimed, strict=True)
            if self._with_rates and given.repair_hours is None
        ]
        if assumed:
            yield f"repair times are assumed: {', '.join(assumed)}; give your own with --types"
        aged = [item for item in equipment if self.used[item.type].ageing]
        if undated := Counter(item.type for item in aged if item.age is None):
            ages = ", ".join(f"{name} {self.used[name].age}" for name in undated)
            yield (
                f"{len(aged) - undated.total():,} of {counted(len(aged), 'item')} have an age from "
                f"a date in the source. The rest take their type's, in years: {ages}"
            )
        if unused := ", ".join(name for name in self._own if name not in self.used):
            yield f"nothing here has these types of your table: {unused}"


def _is_bundled(kind: EquipmentType) -> bool:
    """Whether it is one of the types ``ageing``, perhaps with other costs."""
    bundled = ageing.CATALOGUE.get(kind.id)
    return bundled is not None and kind.ageing is bundled.ageing
