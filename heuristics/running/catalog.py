"""The methods that have a name: ours, and those of installed packages."""

from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import NamedTuple

from ...formulation.milp.models import require_known_formulation, require_limits
from ...formulation.runtime.workers import job_count
from ...instances import InputError
from ..methods.agh import Genetic, agh
from ..methods.annealing import Annealing, bsa
from ..methods.astar import BestFirst, astar
from ..methods.bls import BreadthFirst, bls
from ..methods.bps import DepthFirst, bps
from ..methods.climb import Climbing, climb
from ..methods.grasp import Grasp, grasp
from ..methods.greedy import Greedy, greedy
from ..methods.lagrange import Lagrange, lagrange
from ..methods.sa import PlainAnnealing, sa
from ..protocol.tracker import Heuristic
from .runners import ExactRunner, MethodRunner, MilpRunner

ENTRY_POINT_GROUP = "gridmaint.heuristics"


@dataclass(frozen=True)
class Exact:
    """The parameters of the method `exact`, which are those of `solve_exact`."""

    formulation: str | None = None
    gap: float | None = None
    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        require_limits(None, self.gap)
        job_count(self.jobs)
        if not isinstance(self.scheduler, str | None):
            raise InputError(f"the scheduler must be an address, not {self.scheduler!r}")
        if self.formulation is not None:
            require_known_formulation(self.formulation)


@dataclass(frozen=True)
class Milp:
    """The parameters of the method `milp`, which are those of `solve_milp`."""

    solver: str = "highs"
    formulation: str = "lattice"
    gap: float | None = None

    def __post_init__(self) -> None:
        require_limits(None, self.gap)
        require_known_formulation(self.formulation)
        if not isinstance(self.solver, str):
            raise InputError(f"the solver must be a name, not {self.solver!r}")


class BuiltIn(NamedTuple):
    code: Heuristic | MethodRunner
    parameters: type
    summary: str


BUILT_IN = {
    "exact": BuiltIn(ExactRunner(), Exact, "MILP and Lagrangian bounds: a plan with a proven gap"),
    "milp": BuiltIn(MilpRunner(), Milp, "the whole Pyomo model, on any solver that Pyomo finds"),
    "greedy": BuiltIn(greedy, Greedy, "the thesis's constructive heuristic"),
    "bps": BuiltIn(bps, DepthFirst, "depth-first search, then annealing"),
    "bls": BuiltIn(bls, BreadthFirst, "breadth-first search, then annealing"),
    "bsa": BuiltIn(bsa, Annealing, "simulated annealing"),
    "agh": BuiltIn(agh, Genetic, "hybrid genetic algorithm"),
    "grasp": BuiltIn(grasp, Grasp, "randomised construction and local search"),
    "climb": BuiltIn(climb, Climbing, "hill climbing: standard, iterated or stochastic"),
    "sa": BuiltIn(sa, PlainAnnealing, "plain annealing from a random plan"),
    "astar": BuiltIn(astar, BestFirst, "best-first search with a Lagrangian bound, in a beam"),
    "lagrange": BuiltIn(lagrange, Lagrange, "pricing, repair and exchange of schedules"),
}
HEURISTICS = [name for name, entry in BUILT_IN.items() if not isinstance(entry.code, MethodRunner)]

_ANNEALING = {
    "model_cells": "the cells that Move 2.2.2.2 changes",
    "tight": "when a limit counts as tight, which chooses CB1",
    "temperature": "the first temperature of the annealing",
}
_PRIORITY = {"timing": "the year in which a chosen item gets its work"}
READINGS = {
    "greedy": {"tight": _ANNEALING["tight"]},
    **dict.fromkeys(("bps", "bls", "bsa"), _ANNEALING),
    **dict.fromkeys(("agh", "grasp", "climb", "sa"), _PRIORITY),
}
"""Per method: the parameters that settle what the thesis leaves open, and that move its results."""


def installed() -> dict[str, str]:
    """Name and ``module:function`` of each installed plug-in. Built-in names cannot be taken."""
    found = entry_points(group=ENTRY_POINT_GROUP)
    return {entry.name: entry.value for entry in found if entry.name not in BUILT_IN}
