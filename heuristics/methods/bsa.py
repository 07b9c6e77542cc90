"""BSA: construction, then annealing."""

from typing import Any

import numpy as np

from ...instances import Instance
from ...instances.arrays import Plan
from ..protocol.tracker import Tracker
from .annealing import Annealing, anneal
from .greedy import starting_point


def bsa(instance: Instance, rng: np.random.Generator, tracker: Tracker, **parameters: Any) -> Plan:
    """Simulated annealing from the constructed plan (the thesis's Procedure 3)."""
    settings = Annealing(**parameters)
    anneal(*starting_point(instance, tracker, settings), rng, tracker, settings)
    return tracker.best()
