"""Checking a stored result without a solver."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ...instances import InputError, Instance
from ...instances.disk import PathLike
from ...instances.files.plan_files import StoredPlan, read_plan
from ...instances.model.arrays import Plan
from ..judging.evaluator import Evaluation, evaluate, yearly_figures
from ..judging.multipliers import prices_by_row
from ..judging.result import OPTIMALITY_TOLERANCE, relative_gap
from ..lattice.problem import Problem
from ..lattice.schedules import relax


def lagrangian_bound(
    instance: Instance,
    fec_prices: ArrayLike | None = None,
    budget_prices: ArrayLike | None = None,
    *,
    dec_prices: ArrayLike | None = None,
    area_prices: Mapping[str, Mapping[str, ArrayLike]] | None = None,
) -> float:
    """The lower bound that yearly prices prove, by one shortest path per item.

    `area_prices` is ``{area id: {"fec": prices, "dec": prices}}``. Prices left out are zero.
    """
    given: dict[tuple[str, str | None], ArrayLike | None] = {
        ("fec", None): fec_prices,
        ("dec", None): dec_prices,
        ("spending", None): budget_prices,
    }
    for area, own in (area_prices or {}).items():
        given |= {(index, area): prices for index, prices in own.items()}
    return relax(Problem.of(instance), prices_by_row(instance, given))[1]


@dataclass(frozen=True, eq=False)
class Check:
    plan: Plan | None
    """None if the file holds no plan."""
    evaluation: Evaluation | None
    claimed_bound: float | None = None
    checked_bound: float | None = None
    """Recomputed from the file's multipliers. The rest of the claimed bound rests on HiGHS."""
    false_claims: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return bool(self.evaluation and self.evaluation.feasible and not self.false_claims)

    @property
    def checked_gap(self) -> float | None:
        if self.checked_bound is None or not (self.evaluation and self.evaluation.feasible):
            return None
        return max(0.0, relative_gap(self.evaluation.cost, self.checked_bound))

    @property
    def rests_on_solver(self) -> bool:
        """Whether the claimed bound is higher than what could be recomputed."""
        return (self.claimed_bound or 0.0) > (self.checked_bound or 0.0) * (1 + 1e-9)

    def to_dict(self) -> dict[str, Any]:
        """The object that ``check --json`` prints."""
        found = self.evaluation
        return {
            "passed": self.passed,
            "feasible": bool(found and found.feasible),
            "cost": found and found.cost,
            **yearly_figures(found),
            "violations": [broken._asdict() for broken in found.violations] if found else [],
            "bound": self.checked_bound,
            "gap": self.checked_gap,
            "claimed_bound": self.claimed_bound,
            "rests_on_solver": self.rests_on_solver,
            "false_claims": self.false_claims,
            "notes": self.notes,
        }


def check(instance: Instance, path: PathLike) -> Check:
    """Evaluate the plan in a JSON, CSV or workbook file, and recompute the bound it claims."""
    stored = read_plan(instance, Path(path))
    if stored.plan is None:
        return Check(None, None, notes=["the file holds no plan"])
    evaluation, checked, notes = evaluate(instance, stored.plan), None, []
    if stored.cost is not None and not math.isclose(stored.cost, evaluation.cost, rel_tol=1e-9):
        notes.append(f"the file states a cost of {stored.cost:.10g}, which is not this plan's")
    prices: dict[str, Any] = {
        name: value for name, value in stored._asdict().items() if name.endswith("_prices")
    }
    if any(value is not None for value in prices.values()):
        try:
            checked = lagrangian_bound(instance, **prices)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    if stored.digest not in (None, instance.digest):
        notes.append("the file was made for other data or settings, so its own bound is ignored")
        return Check(stored.plan, evaluation, None, checked, [], notes)
    false_claims = _refute(stored, evaluation, checked)
    return Check(stored.plan, evaluation, stored.bound, checked, false_claims, notes)


def _refute(stored: StoredPlan, evaluation: Evaluation, checked: float | None) -> list[str]:
    claims, slack = [], 1 + OPTIMALITY_TOLERANCE
    if evaluation.feasible and (stored.bound or 0.0) > evaluation.cost * slack:
        claims.append(f"this feasible plan costs less than the claimed bound {stored.bound:.10g}")
    if checked is not None and (stored.lagrangian_bound or 0.0) > max(0.0, checked) * slack:
        claims.append(
            f"the multipliers prove {checked:.10g}, not the claimed {stored.lagrangian_bound:.10g}"
        )
    return claims
