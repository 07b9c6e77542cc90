"""GRASP, as outlined in §2.5 and §4.2.3."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...instances import Instance
from ...instances.model.arrays import Plan
from ..protocol.parameters import within
from ..protocol.tracker import Tracker
from ..search.construction.priority import PriorityConstruction
from ..search.deltas import feasible_cost
from ..search.space import lay_out
from .climb import descend
from .starts import PriorityStart, fall_back, start_at


@dataclass(frozen=True)
class Grasp(PriorityStart):
    iterations: int = within(60, 1)
    candidates: int = within(4, 1, 1_000_000)
    search_iterations: int = within(500, 0)


def grasp(
    instance: Instance, rng: np.random.Generator, tracker: Tracker, **parameters: Any
) -> Plan:
    """Restarts of a randomised cost-benefit construction, each followed by local search.

    Parameters
    ----------
    instance, rng, tracker
        As for any `Heuristic`.
    **parameters
        Any of the other parameters below.

    Other Parameters
    ----------------
    iterations : int, default 60
        The number of plans constructed.
    candidates : int, default 4
        The construction picks at random among so many best items.
    search_iterations : int, default 500
        The most moves of one local search.
    timing, fallback
        Of the construction, as for `agh`.

    Returns
    -------
    numpy.ndarray
        The cheapest feasible plan found, as level indices of shape (years, items).

    Raises
    ------
    NoPlanFound
        If it finds no feasible plan, which can happen under a budget.
    InputError
        If a parameter is out of its range.
    """
    settings, space = Grasp(**parameters), lay_out(instance)[1]
    construction = PriorityConstruction(space, tracker, settings.timing)
    for _ in range(settings.iterations):
        if feasible_cost(space, rungs := construction.draw(rng, settings.candidates)) < math.inf:
            descend(start_at(instance, rungs, tracker), tracker, settings.search_iterations)
        if tracker.should_stop():
            break
    if tracker.best_cost == math.inf:
        state = start_at(instance, fall_back(space, tracker, settings), tracker)
        descend(state, tracker, settings.search_iterations)
    return tracker.best()
