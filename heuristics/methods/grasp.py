"""GRASP, as outlined in §2.5 and §4.2.3."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...formulation.lattice.ladder import Rungs
from ...instances import Instance
from ...instances.model.arrays import Plan
from ..protocol.parameters import within
from ..protocol.tracker import Tracker
from ..search.construction.priority import PriorityConstruction
from ..search.deltas import feasible_cost
from ..search.network import lay_out
from ..search.state import State
from .climb import descend
from .starts import PriorityStart, fall_back


@dataclass(frozen=True)
class Grasp(PriorityStart):
    iterations: int = within(60, 1)
    """The plans constructed."""
    candidates: int = within(4, 1, 1_000_000)
    """The construction picks at random among so many best items."""
    search_iterations: int = within(500, 0)
    """The most moves of one local search."""


def grasp(
    instance: Instance, rng: np.random.Generator, tracker: Tracker, **parameters: Any
) -> Plan:
    """Restarts of a randomised cost-benefit construction, each followed by local search."""
    settings, (problem, network) = Grasp(**parameters), lay_out(instance)
    construction = PriorityConstruction(network, tracker, settings.timing)

    def search_from(rungs: Rungs | None) -> None:
        if rungs is not None and feasible_cost(network, rungs) < math.inf:
            tracker.offer(plan := problem.plan(rungs))
            descend(State(instance, plan, tracker.should_stop), tracker, settings.search_iterations)

    for _ in range(settings.iterations):
        search_from(construction.draw(rng, settings.candidates))
        if tracker.should_stop():
            break
    if tracker.best_cost == math.inf:
        search_from(fall_back(network, tracker, settings))
    return tracker.best()
