"""The Pyomo models, for users who want to add constraints or use another solver."""

from pathlib import Path
from typing import Any

from ...instances import InputError, Instance
from ...instances.disk import PathLike, replacing
from ...instances.errors import suggestion
from ...instances.parts.validation import number_problem
from ..judging.incumbent import Incumbent
from ..judging.result import OPTIMALITY_TOLERANCE, Result
from ..lattice.problem import Problem
from ..runtime.clock import Clock, require_time_limit, work_time
from .arcs import TooManyArcs, arcs_within
from .blocks import merged, one_each

FORMULATIONS = ("lattice", "mccormick", "counts")
MAX_ARCS = 2_000_000
MAX_MCCORMICK_CHOICES = 250_000


def build_model(instance: Instance, formulation: str = "lattice", *, merge: bool = False) -> Any:
    """The MILP as a Pyomo ConcreteModel.

    Write constraints with ``model.chosen[equipment_id, year, level_name]`` (0 or 1),
    ``model.fec[year]`` and ``model.spending[year]``; where the instance has them, also with
    ``model.dec[year]``, ``model.area_fec[area_id, year]`` and ``model.area_dec[area_id, year]``.
    Years count from 1.

    `merge` gives the smaller model that `write_model` exports, without those expressions:
    identical items share their variables, and dominated levels are left out.
    """
    return _build(instance, formulation, Clock(), for_users=not merge)


def solve_model(
    model: Any, *, time_limit: float | None = None, gap: float = OPTIMALITY_TOLERANCE
) -> Result:
    """Solve a model from `build_model` with HiGHS, and load the best solution into it.

    Status, cost and bound refer to the model as amended. If its objective was changed, the cost is
    that objective's value, and `evaluation.cost` is what the plan costs.
    """
    if not hasattr(model, "reading"):
        raise InputError("solve_model takes a model made by build_model")
    require_limits(time_limit, gap)
    from .model_solving import solve_amended

    return solve_amended(model, Clock(time_limit), gap)


def write_model(instance: Instance, path: PathLike, formulation: str = "lattice") -> None:
    """Write the MILP as ``.lp`` or ``.mps``. Its objective is the cost, in the user's units."""
    path = Path(path)
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: a model is written as .lp or .mps")
    model = build_model(instance, formulation, merge=True)
    options = {"symbolic_solver_labels": True}
    with replacing(path) as scratch:
        model.write(str(scratch), io_options=options)


def solve_whole(instance: Instance, formulation: str, incumbent: Incumbent) -> None:
    """Give HiGHS the whole Pyomo model."""
    incumbent.announce("solving the whole model")
    model = _build(instance, formulation, incumbent.clock, for_users=False)
    with work_time.paused():
        from .compiler import compile_model
        from .model_solving import search

    search(model, compile_model(model, incumbent.clock), incumbent)


def require_limits(time_limit: float | None, gap: float | None) -> None:
    require_time_limit(time_limit)
    if gap is not None and (cause := number_problem(gap)):
        raise InputError(f"the gap {cause}")


def require_known_formulation(formulation: str) -> None:
    if formulation not in FORMULATIONS:
        hint = (
            suggestion(str(formulation), FORMULATIONS) or f"; choose from {', '.join(FORMULATIONS)}"
        )
        raise InputError(f"unknown formulation {formulation!r}{hint}")


def require_formulation(instance: Instance, formulation: str) -> None:
    require_known_formulation(formulation)
    if formulation == "counts":
        _require_two_rungs(instance, Problem.of(instance))
    choices = instance.horizon * int(instance.arrays.level_count[instance.arrays.kind].sum())
    if formulation == "mccormick" and choices > MAX_MCCORMICK_CHOICES:
        raise InputError(
            f"{instance.name}: the mccormick model would have {choices:,} binaries, "
            f"over the limit of {MAX_MCCORMICK_CHOICES:,}"
        )


def _require_two_rungs(instance: Instance, problem: Problem) -> None:
    if (height := problem.heights.max()) > 2:
        kind = instance.equipment[int(problem.heights.argmax())].type
        raise InputError(
            f"{instance.name}: the counts formulation takes two levels, but type {kind!r} has "
            f"{height}; the lattice formulation takes any number"
        )


def _build(instance: Instance, formulation: str, clock: Clock, *, for_users: bool) -> Any:
    require_formulation(instance, formulation)
    with work_time.paused():  # Pyomo takes a second to import, and large networks do without.
        from . import counts_model, lattice_model, mccormick_model

    if formulation == "mccormick":
        return mccormick_model.mccormick_model(instance, clock)
    problem = Problem.of(instance, clock, keep_dominated=for_users)
    blocks = (one_each if for_users else merged)(problem.items)
    if formulation == "counts":
        _require_two_rungs(instance, problem)
        if len(blocks.supply) * instance.horizon**2 > 2 * MAX_ARCS:
            cause = f"the whole count model is over the limit of {MAX_ARCS:,} variables"
            raise InputError(f"{instance.name}: {cause}")
        return counts_model.counts_model(instance, problem, blocks, for_users=for_users)
    try:
        arcs = arcs_within(problem, blocks, MAX_ARCS)
    except TooManyArcs:
        cause = f"the whole lattice model is over the limit of {MAX_ARCS:,} arcs"
        raise InputError(f"{instance.name}: {cause}") from None
    model = lattice_model.lattice_model(instance, problem, blocks, arcs)
    if for_users:
        lattice_model.name_decisions(model, instance, problem, blocks, arcs)
    return model
