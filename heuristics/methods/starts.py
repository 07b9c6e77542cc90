"""Where the methods start from, and what they do if they find no start within a budget."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...formulation.lattice.ladder import Rungs
from ..protocol.parameters import Parameters
from ..protocol.tracker import Tracker
from ..search.construction.priority import PriorityConstruction, Timing
from ..search.construction.spreading import spread
from ..search.deltas import feasible_cost
from ..search.network import SearchSpace


@dataclass(frozen=True)
class Start(Parameters):
    fallback: Literal["spread", "off"] = "spread"
    """Where the thesis's construction finds no plan: spread work over the years, or give up."""


@dataclass(frozen=True)
class PriorityStart(Start):
    timing: Timing = "cheapest"
    """An item chosen for more work gets it in the year where that is cheapest, or in the earliest
    year that is free. The thesis does not say."""


def fall_back(network: SearchSpace, tracker: Tracker, settings: Start) -> Rungs | None:
    return spread(network, tracker) if settings.fallback == "spread" else None


def random_start(
    network: SearchSpace, rng: np.random.Generator, tracker: Tracker, settings: PriorityStart
) -> Rungs | None:
    """Raise items in a random order. If that wastes the budget, lean ever more on Eq. 3.2."""
    construction, items = PriorityConstruction(network, tracker, settings.timing), len(network.kind)
    for attempt in range(items.bit_length() + 1):
        if attempt:
            rungs = construction.draw(rng, max(1, items >> attempt))
        else:
            rungs = construction.decode(rng.random(items))
        if feasible_cost(network, rungs) < math.inf:
            return rungs
        if tracker.should_stop():
            break
    return None
