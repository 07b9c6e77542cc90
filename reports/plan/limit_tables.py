"""How a plan stands against each limit, and which limits bind."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...formulation import Evaluation
from ...formulation.judging.limits import label_of, limits_of
from ...formulation.judging.multipliers import Multipliers
from ...instances import Instance
from ...instances.model.arrays import Floats
from ...instances.wording import abridged
from ..common.tables import NOTHING, Cell, Table, amount, count, number, text
from .tables import PlanFigures, kept_years, year_headings

_NEAR_WITH_PRICES, _NEAR_WITHOUT = 0.001, 0.01
"""How near a plan must come to a limit, as a share of it, for the limit to bind. Chosen by eye."""
_NEGLIGIBLE_SHARE_OF_COST = 1e-7
"""A price that is worth less than this is the LP solver's rounding."""
_SHADED_FROM = (0.8, 0.9, 0.95)
"""The shares of a limit at which a cell gets each darker shade."""
_UNKNOWN = np.array([np.nan])


class Standing(NamedTuple):
    """One limit under one plan. Years count from 0."""

    kind: str
    """The index that is limited, such as fec, dec or spending."""
    area: str | None
    used: Floats
    limit: Floats
    binding: Sequence[int]
    broken: Sequence[int]
    worth: float | None
    """What the prices say that a limit 1% looser in every year would save."""

    @property
    def share(self) -> Floats:
        return np.divide(self.used, self.limit, out=1.0 + (self.used > 0), where=self.limit > 0)

    @property
    def urgency(self) -> tuple[bool, bool, float, float]:
        return bool(self.broken), bool(self.binding), self.worth or 0.0, self.share.max()


class Standings:
    """Plans are discrete, so a limit that shapes a plan is seldom met exactly. It *binds* in a
    year if it has a positive price in the lower bound, or if the plan comes very near it."""

    def __init__(self, figures: PlanFigures, prices: Multipliers | None = None) -> None:
        self._figures = figures
        near = _NEAR_WITH_PRICES if prices else _NEAR_WITHOUT
        priced = "it has a positive price in the lower bound or " if prices else ""
        self.meaning = f"A limit binds in a year if {priced}the plan is within {near:.1%} of it."
        found = _standings(figures.instance, figures.evaluation, prices, near)
        self.limits = sorted(found, key=lambda standing: standing.urgency, reverse=True)
        """The most pressing first."""
        self._by_area: dict[str | None, dict[str, Standing]] = defaultdict(dict)
        for standing in self.limits:
            self._by_area[standing.area][standing.kind] = standing

    def facts(self) -> list[tuple[str, str]]:
        """One line, however many areas there are."""
        named = [
            f"{label_of(s.kind)}{'' if s.area is None else f' of {s.area}'} in {_years(s.binding)}"
            for s in self.limits
            if s.binding
        ]
        return [("Binding", abridged(named, "; ") or "no limit")]

    def limit_table(self) -> Table:
        """A row per limit, in its tightest year."""
        rows, by_area = [], bool(self._figures.instance.areas)
        priced = any(standing.worth is not None for standing in self.limits)
        for s in self.limits:
            year = int(s.share.argmax())
            rows.append(
                [text(s.area or "(whole network)", "" if s.area else "muted")] * by_area
                + [text(label_of(s.kind)), count(year + 1), number(s.used[year])]
                + [number(s.limit[year]), number(s.share[year], ".2%"), _verdict([s], False)]
                + [number(s.worth or None)] * priced
            )
        headings = ["Area"] * by_area + ["Index", "Tightest year", "Plan", "Limit", "Used", "Binds"]
        note = self.meaning + priced * " The worth estimates what a limit 1% looser would save."
        return Table("limits", "Limits", headings + ["Worth"] * priced, rows, note)

    def area_table(self) -> Table:
        """A row per area, the most pressing first."""
        instance = self._figures.instance
        spending = self._figures.by_area(self._figures.spending).sum(axis=0)
        customers = instance.arrays.area_share * sum(s.customers for s in instance.sections)
        indices = dict.fromkeys(i for area in instance.areas for i in self._indices(area.id))
        rows = {}
        for at, area in enumerate(instance.areas):
            row, own = [text(area.id), count(round(customers[at]))], self._indices(area.id)
            for values, standing in (own.get(index, (_UNKNOWN, None)) for index in indices):
                year = (standing.share if standing else values).argmax()
                row += [number(values[year]), number(standing.limit[year] if standing else None)]
            verdict = _verdict([standing for _, standing in own.values() if standing], True)
            rows[area.id] = [*row, number(spending[at]), verdict]
        order = dict.fromkeys([s.area for s in self.limits if s.area is not None] + list(rows))
        columns = [label_of(index) + part for index in indices for part in ("", " limit")]
        note = f"Each index in the year nearest its limit; spending over all years.\n{self.meaning}"
        headings = ["Area", "Customers", *columns, "Spending", "Binds"]
        return Table("areas", "By area", headings, [rows[area] for area in order], note)

    def area_grid(self) -> Table:
        """Every area's indices in every year, shaded by how near they are to their limits."""
        instance = self._figures.instance
        rows = [
            [text(area.id), text(label_of(index))]
            + [_grid_cell(values, standing, year) for year in range(instance.horizon)]
            for area in instance.areas
            for index, (values, standing) in self._indices(area.id).items()
        ]
        note = "Plan / limit. The darker, the nearer the limit; ● marks where it binds."
        headings = ["Area", "Index", *year_headings(instance)]
        return Table("area-years", "Areas year by year", headings, rows, note)

    def area_rows(self) -> Iterable[Sequence[object]]:
        """The same for a workbook: a row per area, index and year."""
        yield "Area", "Index", "Year", "Plan", "Limit", "Binds"
        for area in self._figures.instance.areas:
            for index, (values, s) in self._indices(area.id).items():
                for year, value in enumerate(values.tolist()):
                    limit = (s.limit[year], "yes" if year in s.binding else "no") if s else ()
                    yield area.id, label_of(index), year + 1, value, *limit

    def _indices(self, area: str) -> dict[str, tuple[Floats, Standing | None]]:
        """Each index of the area by year, with how it stands against its limit if it has one."""
        known = self._figures.evaluation.areas[area]._asdict().items()
        unlimited = {index: (values, None) for index, values in known if values is not None}
        return unlimited | {index: (s.used, s) for index, s in self._by_area[area].items()}


def _standings(
    instance: Instance, found: Evaluation, prices: Multipliers | None, near: float
) -> Iterable[Standing]:
    limits = limits_of(instance)
    broken = np.zeros(limits.value.shape, dtype=bool)
    broken.flat[limits.broken(found.usage)] = True
    # Nothing is left to decide in a year that was kept whole.
    decided = np.arange(instance.horizon) >= kept_years(instance)
    for at, (index, area) in enumerate(zip(limits.index, limits.area, strict=True)):
        used, limit = found.usage[at], limits.value[at]
        price = prices and prices.of(limits.kind(at), area)
        value = (0.0 if price is None else price) * limit * decided
        value[value <= _NEGLIGIBLE_SHARE_OF_COST * found.cost] = 0
        binding = decided & ~broken[at] & ((used >= (1 - near) * limit) | (value > 0))
        years = (np.flatnonzero(flags).tolist() for flags in (binding, broken[at]))
        worth = float(value.sum() / 100) if prices else None
        yield Standing(index, area, used, limit, next(years), next(years), worth)


def _verdict(standings: Sequence[Standing], named: bool) -> Cell:
    parts = [
        f"{label_of(s.kind)} " * named + "OVER in " * bool(s.broken) + _years(s.broken or s.binding)
        for s in standings
        if s.broken or s.binding
    ]
    return text("; ".join(parts) or NOTHING, "bad" * any(s.broken for s in standings))


def _grid_cell(values: Floats, standing: Standing | None, year: int) -> Cell:
    if standing is None:
        return Cell(amount(values[year]), None, "muted")
    share, binds = standing.share[year], year in standing.binding
    shade = 4 if binds else np.searchsorted(_SHADED_FROM, share)
    shown = f"{'● ' * binds}{amount(values[year])} / {amount(standing.limit[year])}"
    return Cell(shown, share, f"shade{shade}")


def _years(years: Sequence[int]) -> str:
    """``[0, 1, 2, 4]`` as ``years 1–3, 5``."""
    runs = [[y + 1 for _, y in run] for _, run in groupby(enumerate(years), lambda p: p[1] - p[0])]
    spans = [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return f"year{'s' * (len(years) > 1)} {', '.join(spans)}"
