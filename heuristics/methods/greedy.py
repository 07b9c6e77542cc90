"""The constructive heuristic on its own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...instances import Instance
from ...instances.model.arrays import Plan
from ..protocol.parameters import within
from ..protocol.tracker import NoPlanFound, Tracker
from ..search.construction.threshold import TIGHT, Measure, Rule
from ..search.network import lay_out
from .starts import Start, fall_back


@dataclass(frozen=True)
class Greedy(Start):
    rule: Rule = "auto"
    """The measure: CB1, CB2, or CB1 only if a limit is tight."""
    tight: float = within(TIGHT, 0)
    """A limit is tight within this share of its index's range from the lowest value."""


def greedy(
    instance: Instance, rng: np.random.Generator, tracker: Tracker, **parameters: Any
) -> Plan:
    """The thesis's constructive heuristic (§5.3.1), with the measure CB1 or CB2."""
    return construct(instance, tracker, Greedy(**parameters))[0]


def construct(instance: Instance, tracker: Tracker, settings: Greedy) -> tuple[Plan, Measure]:
    """The first plan, which is offered, and the measure that the later moves draw on."""
    problem, network = lay_out(instance)
    measure = Measure(instance, network, settings.rule, settings.tight)
    rungs = measure.construct()
    if rungs is None and (rungs := fall_back(network, tracker, settings)) is None:
        raise NoPlanFound
    tracker.offer(plan := problem.plan(rungs))
    return plan, measure
