"""BSA: construction, then annealing."""

from typing import Any

import numpy as np

from ..instances import Instance
from ..instances.arrays import Plan
from .annealing import Annealing, anneal
from .greedy import starting_point
from .tracker import Tracker


def bsa(instance: Instance, rng: np.random.Generator, tracker: Tracker, **parameters: Any) -> Plan:
    """Simulated annealing from the constructed plan (the thesis's Procedure 3)."""
    settings = Annealing(**parameters)
    anneal(*starting_point(instance, tracker, settings), rng, tracker, settings)
    return tracker.best()
