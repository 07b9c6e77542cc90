"""BSA: construction, then annealing."""

from typing import Any

import numpy as np

from ...instances import Instance
from ...instances.model.arrays import Plan
from ..protocol.tracker import Tracker
from ..search.state import State
from .annealing import Annealing, anneal
from .greedy import construct


def bsa(instance: Instance, rng: np.random.Generator, tracker: Tracker, **parameters: Any) -> Plan:
    """Simulated annealing from the constructed plan (the thesis's Procedure 3)."""
    settings = Annealing(**parameters)
    plan, measure = construct(instance, tracker, settings)
    anneal(State(instance, plan, tracker.should_stop), measure, rng, tracker, settings)
    return tracker.best()
