"""A plan as tables: by year, by type, and item by item."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..formulation import Check, Evaluation, Result, evaluate
from ..formulation.evaluator import failure_rates, preventive_spending
from ..instances import Instance
from ..instances.arrays import Floats, Ints, Plan
from ..instances.plans import PLAN_FORMAT, idle_plan
from ..instances.tree import shares_interrupted, top_down
from .tables import Table, amount, count, number, percent, text

WORK_COLUMNS = ("year", "section", "equipment", "type", "level", "size", "cost", "format")


class PlanFigures:
    """What the tables and figures of one plan are made from."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan = instance, plan
        self.evaluation: Evaluation = evaluate(instance, plan)
        self.is_work = plan != idle_plan(instance)
        self.spending = preventive_spending(instance, plan)

    def by_type(self, values: Any) -> Floats:
        """[year, type] from [year, item]."""
        return self._by(self.instance.arrays.kind, len(self.instance.types), values)

    def by_section(self, values: Any) -> Floats:
        return self._by(self.instance.arrays.section, len(self.instance.sections), values)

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


def headline(result: Result) -> list[tuple[str, str]]:
    """The figures that say how good a result is."""
    facts = [("Status", str(result.status))]
    if found := result.evaluation:
        facts.append(_cost(found))
    if result.bound is not None:
        facts.append(("Lower bound", amount(result.bound)))
    if result.gap is not None:
        facts.append(("Proven gap", percent(result.gap)))
    stop = {None: "", "time": ", stopped by the time limit", "interrupt": ", stopped by Ctrl-C"}
    seed = "" if result.seed is None else f", seed {result.seed}"
    facts.append(
        ("Method", f"{result.method}{seed}, {result.seconds:.2f} s{stop[result.stopped_by]}")
    )
    return facts + [("Note", result.message)] * bool(result.message)


def check_facts(checked: Check) -> list[tuple[str, str]]:
    """What was verified, and which part of the proof was not."""
    facts = []
    if found := checked.evaluation:
        facts += [("Plan", "feasible" if found.feasible else "NOT feasible"), _cost(found)]
        facts += [("Breaks", str(violation)) for violation in found.violations]
    if checked.checked_bound is not None:
        proof = f"{amount(checked.checked_bound)}, recomputed from the multipliers with no solver"
        if checked.checked_gap is not None:
            proof += f"; it proves a gap of {percent(checked.checked_gap)}"
        facts.append(("Checked bound", proof))
    if checked.claimed_bound is not None:
        basis = "it is all checked"
        if checked.rests_on_solver:
            part = "it" if checked.checked_bound is None else "the part above the checked bound"
            basis = f"{part} rests on HiGHS and was not checked"
        facts.append(("Claimed bound", f"{amount(checked.claimed_bound)}; {basis}"))
    facts += [("False claim", claim) for claim in checked.false_claims]
    return facts + [("Note", note) for note in checked.notes]


def _cost(found: Evaluation) -> tuple[str, str]:
    parts = (
        f"preventive {amount(found.preventive_cost)}, corrective {amount(found.corrective_cost)}"
    )
    return "Cost", f"{amount(found.cost)} ({parts}; discounted)"


def year_table(figures: PlanFigures) -> Table:
    instance, found = figures.instance, figures.evaluation
    columns = {"FEC": found.fec, "Limit": instance.arrays.fec_limit, "Spending": found.spending}
    if instance.budget is not None:
        columns["Budget"] = instance.arrays.budget
    columns["Repairs"] = found.repairs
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


def work_list(figures: PlanFigures) -> Iterator[tuple[Any, ...]]:
    """A row per action, year by year and down the feeder."""
    instance, order = figures.instance, figures.items_down_the_feeder()
    levels = {kind.id: kind.levels for kind in instance.types}
    for year, (choices, work) in enumerate(
        zip(figures.plan, figures.is_work, strict=True), start=1
    ):
        due = order[work[order]]
        for index, choice in zip(due.tolist(), choices[due].tolist(), strict=True):
            item = instance.equipment[index]
            name, cost, _ = levels[item.type][choice]
            total = float(f"{cost * item.size:.12g}")
            yield year, item.section, item.id, item.type, name, item.size, total, PLAN_FORMAT
