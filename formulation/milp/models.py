"""The Pyomo models, for users who want to add constraints or use another solver."""

from pathlib import Path
from typing import Any

from ...instances import InputError, Instance
from ...instances.errors import suggestion
from ...instances.files import PathLike, replacing
from ...instances.validation import number_problem
from ..incumbent import Incumbent
from ..lattice.problem import Problem
from ..result import OPTIMALITY_TOLERANCE, Result
from ..runtime.clock import Clock, require_time_limit, work_time
from .blocks import merged, one_each
from .flows import Flows, TooManyArcs
from .proof import Encoding, prove

FORMULATIONS = ("lattice", "mccormick")
MAX_ARCS = 2_000_000
MAX_MCCORMICK_CHOICES = 250_000


def build_model(instance: Instance, formulation: str = "lattice", *, merge: bool = False) -> Any:
    """The MILP as a Pyomo ConcreteModel.

    Write constraints with ``model.chosen[equipment_id, year, level_name]`` (0 or 1),
    ``model.fec[year]`` and ``model.spending[year]``. Years count from 1.

    `merge` gives the smaller lattice model that the solver uses, without those expressions:
    identical items share one integer flow, and dominated levels are left out.
    """
    return _build(instance, formulation, Clock(), for_users=not merge)


def solve_model(
    model: Any, *, time_limit: float | None = None, gap: float = OPTIMALITY_TOLERANCE
) -> Result:
    """Solve a model from `build_model` with HiGHS. Status and bound refer to it as amended."""
    if not hasattr(model, "reading"):
        raise InputError("solve_model takes a model made by build_model")
    require_limits(time_limit, gap)
    clock = Clock(time_limit)
    incumbent = Incumbent(model.reading.instance, clock, gap)
    with clock.stopping_on_interrupt(), incumbent.keeping_the_best():
        prove(_compile(model, clock), incumbent)
    return incumbent.result()


def write_model(instance: Instance, path: PathLike, formulation: str = "lattice") -> None:
    """Write the MILP as ``.lp`` or ``.mps``. Its objective is the cost, in the user's units."""
    path = Path(path)
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: a model is written as .lp or .mps")
    model = build_model(instance, formulation, merge=True)
    options = {"symbolic_solver_labels": True}
    with replacing(path) as scratch:
        model.write(str(scratch), io_options=options)


def encode_whole(instance: Instance, formulation: str, clock: Clock) -> Encoding:
    return _compile(_build(instance, formulation, clock, for_users=False), clock)


def require_limits(time_limit: float | None, gap: float | None) -> None:
    require_time_limit(time_limit)
    if gap is not None and (cause := number_problem(gap)):
        raise InputError(f"the gap {cause}")


def require_known_formulation(formulation: str) -> None:
    if formulation not in FORMULATIONS:
        hint = suggestion(str(formulation), FORMULATIONS) or f"; choose {' or '.join(FORMULATIONS)}"
        raise InputError(f"unknown formulation {formulation!r}{hint}")


def require_formulation(instance: Instance, formulation: str) -> None:
    require_known_formulation(formulation)
    choices = instance.horizon * int(instance.arrays.level_count[instance.arrays.kind].sum())
    if formulation == "mccormick" and choices > MAX_MCCORMICK_CHOICES:
        raise InputError(
            f"{instance.name}: the mccormick model would have {choices:,} binaries, "
            f"over the limit of {MAX_MCCORMICK_CHOICES:,}"
        )


def _build(instance: Instance, formulation: str, clock: Clock, *, for_users: bool) -> Any:
    require_formulation(instance, formulation)
    with work_time.paused():  # Pyomo takes a second to import, and large networks do without.
        from . import lattice_model, mccormick_model

    if formulation == "mccormick":
        model = mccormick_model.mccormick_model(instance, clock)
        if for_users:
            mccormick_model.name_decisions(model, instance)
        return model
    problem = Problem.of(instance, clock, keep_dominated=for_users)
    try:
        flows = Flows.build(problem, (one_each if for_users else merged)(problem.items), MAX_ARCS)
    except TooManyArcs:
        cause = f"the whole lattice model is over the limit of {MAX_ARCS:,} arcs"
        raise InputError(f"{instance.name}: {cause}") from None
    model = lattice_model.lattice_model(instance, flows)
    if for_users:
        lattice_model.name_decisions(model, instance, flows)
    return model


def _compile(model: Any, clock: Clock) -> Encoding:
    with work_time.paused():
        from .compiler import compile_model

    return compile_model(model, clock)
