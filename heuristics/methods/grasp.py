"""GRASP, as outlined in §2.5 and §4.2.3."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...instances import Instance
from ...instances.arrays import Plan
from ..protocol.parameters import Parameters, within
from ..protocol.tracker import Tracker
from ..search.ledger import feasible_cost
from ..search.network import Coding
from ..search.raising import construct_at_random
from ..search.state import State
from .climb import descend


@dataclass(frozen=True)
class Grasp(Parameters):
    iterations: int = within(60, 1)
    candidates: int = within(4, 1, 1_000_000)
    search_iterations: int = within(500, 0)


def grasp(
    instance: Instance, rng: np.random.Generator, tracker: Tracker, **parameters: Any
) -> Plan:
    """Restarts of a randomised cost-benefit construction, each followed by local search."""
    settings, coding = Grasp(**parameters), Coding(instance)
    for _ in range(settings.iterations):
        rungs = construct_at_random(coding.network, rng, tracker, settings.candidates)
        if feasible_cost(coding.network, rungs) < math.inf:
            tracker.offer(plan := coding.plan(rungs))
            descend(State(instance, plan, tracker.should_stop), tracker, settings.search_iterations)
        if tracker.should_stop():
            break
    return tracker.best()
