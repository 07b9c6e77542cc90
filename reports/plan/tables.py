"""A plan as tables: by year, by type, and item by item."""

from typing import Any

import numpy as np

from ...formulation import Evaluation, evaluate
from ...formulation.judging.evaluator import failure_rates, preventive_spending
from ...formulation.judging.limits import limits_of
from ...instances import Instance
from ...instances.model.arrays import Floats, Ints, Plan
from ...instances.model.plans import idle_plan
from ...instances.parts.tree import shares_interrupted, top_down
from ..common.tables import Table, count, number, text

_WORK_COLUMNS = ("year", "section", "equipment", "type", "level", "size", "cost")


class PlanFigures:
    """What the tables and figures of one plan are made from."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan = instance, plan
        self.evaluation: Evaluation = evaluate(instance, plan)
        self.is_work = plan != idle_plan(instance)
        self.spending = preventive_spending(instance, plan)

    def by_type(self, values: Any) -> Floats:
        """Sums [year, item] into [year, type]. `by_section` and `by_area` do likewise."""
        return self._by(self.instance.arrays.kind, len(self.instance.types), values)

    def by_section(self, values: Any) -> Floats:
        return self._by(self.instance.arrays.section, len(self.instance.sections), values)

    def by_area(self, values: Any) -> Floats:
        return self._by(self.instance.arrays.area + 1, len(self.instance.areas) + 1, values)[:, 1:]

    def types_by_spending(self) -> list[int]:
        """The order in which types get their colours."""
        return np.argsort(-self.by_type(self.spending).sum(axis=0), kind="stable").tolist()

    def fec_by_section(self) -> Floats:
        """[year, section]: the FEC that faults in each section cause, base rates included."""
        instance, share = self.instance, np.array(shares_interrupted(self.instance.sections))
        base = np.array([section.base_rate for section in instance.sections])
        return (base + self.by_section(failure_rates(instance, self.plan))) * share

    def items_down_the_feeder(self) -> Ints:
        rank = {section.id: at for at, section in enumerate(top_down(self.instance.sections))}
        return np.argsort([rank[item.section] for item in self.instance.equipment], kind="stable")

    @staticmethod
    def _by(group: Ints, groups: int, values: Any) -> Floats:
        return np.array([np.bincount(group, row, groups) for row in values])


def kept_years(instance: Instance) -> int:
    """How many of the first years are committed for every item, as `solve --keep` leaves them."""
    return int(np.cumprod((instance.arrays.committed >= 0).all(axis=1)).sum())


def item_areas(instance: Instance) -> list[str | None]:
    return [instance.areas[at].id if at >= 0 else None for at in instance.arrays.area.tolist()]


def year_table(figures: PlanFigures) -> Table:
    instance, found = figures.instance, figures.evaluation
    data = instance.arrays
    possible = {
        "FEC": found.fec,
        "Limit" if found.dec is None else "FEC limit": data.fec_limit,
        "DEC": found.dec,
        "DEC limit": data.dec_limit,
        "Spending": found.spending,
        "Budget": data.budget,
        "Repairs": found.repairs,
    }
    limits = limits_of(instance)
    for at, (index, area) in enumerate(zip(limits.index, limits.area, strict=True)):
        if area is None and index not in ("fec", "dec", "spending"):
            label = limits.label(at)
            possible |= {label: found.usage[at], f"{label} limit": limits.value[at]}
    columns = {k: v for k, v in possible.items() if v is not None and np.isfinite(v).any()}
    rows = [
        [count(t + 1), *(number(values[t]) for values in columns.values()), count(work.sum())]
        for t, work in enumerate(figures.is_work)
    ]
    note = (
        "Spending is preventive, and repairs are expected corrective costs. Neither is discounted."
    )
    return Table("years", "By year", ["Year", *columns, "Actions"], rows, note)


def action_table(figures: PlanFigures) -> Table:
    """A row for each type and level that the plan uses."""
    instance, rows = figures.instance, []
    uses = [
        figures.by_type(figures.is_work & (figures.plan == n))
        for n in range(figures.plan.max() + 1)
    ]
    for index, kind in enumerate(instance.types):
        for level, counts in zip(kind.levels, uses, strict=False):
            if counts[:, index].any():
                rows.append([text(kind.id), text(level.name), *map(count, counts[:, index])])
    return Table("actions", "Actions by type", ["Type", "Level", *year_headings(instance)], rows)


def year_headings(instance: Instance) -> list[str]:
    return [f"Year {year}" for year in range(1, instance.horizon + 1)]


def work_list(figures: PlanFigures) -> list[tuple[Any, ...]]:
    """A header, and a row per action, year by year and down the feeder."""
    instance, order = figures.instance, figures.items_down_the_feeder()
    levels, areas = {kind.id: kind.levels for kind in instance.types}, item_areas(instance)
    added = ("area", "committed") if instance.format > 1 else ()
    rows: list[tuple[Any, ...]] = [(*_WORK_COLUMNS, *added, "format")]
    for year, work in enumerate(figures.is_work):
        due = order[work[order]]
        choices, fixed = figures.plan[year, due], instance.arrays.committed[year, due] >= 0
        for index, choice, committed in zip(
            *(a.tolist() for a in (due, choices, fixed)), strict=True
        ):
            item = instance.equipment[index]
            name, cost, _ = levels[item.type][choice]
            total = float(f"{cost * item.size:.12g}")
            row = year + 1, item.section, item.id, item.type, name, item.size, total
            more = (areas[index], "yes" if committed else "no") if added else ()
            rows.append((*row, *more, instance.format))
    return rows
