"""The constructive heuristic on its own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...instances import Instance
from ...instances.arrays import Plan
from ..protocol.parameters import Parameters, within
from ..protocol.tracker import Tracker
from ..search.construction import TIGHT, Measure, Rule
from ..search.state import State


@dataclass(frozen=True)
class Greedy(Parameters):
    rule: Rule = "auto"
    tight: float = within(TIGHT, 0)


def greedy(
    instance: Instance, rng: np.random.Generator, tracker: Tracker, **parameters: Any
) -> Plan:
    """The thesis's constructive heuristic (§5.3.1), with the measure CB1 or CB2."""
    settings = Greedy(**parameters)
    tracker.offer(plan := Measure(instance, settings.rule, settings.tight).construct())
    return plan


def starting_point(instance: Instance, tracker: Tracker, settings: Greedy) -> tuple[State, Measure]:
    measure = Measure(instance, settings.rule, settings.tight)
    tracker.offer(plan := measure.construct())
    return State(instance, plan, tracker.should_stop), measure
