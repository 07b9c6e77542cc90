"""The constructive heuristic of §5.3.1, and the model solutions drawn from its measure."""

import bisect
import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...formulation.runtime.kernel import kernel
from ...instances import Instance, fec_range
from ...instances.arrays import Floats, Plan
from ..protocol.tracker import NoPlanFound
from .ledger import feasible_cost
from .network import Coding, Rungs

Rule = Literal["auto", "cb1", "cb2"]
TIGHT = 0.05


class Measure:
    """The investment measure MI of each step up, in each year: Eq. 5.1 (CB1) or Eq. 5.2 (CB2).

    Factors common to all cells are left out, as only comparisons between cells are ever made.
    """

    def __init__(self, instance: Instance, rule: Rule = "auto", tight: float = TIGHT) -> None:
        self._coding = coding = Coding(instance)
        data, ladder = instance.arrays, coding.ladder
        exists = np.arange(1, ladder.cost.shape[1]) < ladder.height[:, None]
        relief, price = -np.diff(ladder.multiplier), np.where(exists, np.diff(ladder.cost), 1.0)
        # An item climbs its rungs in order, so no step may rank above the one before it.
        worth = np.minimum.accumulate(relief / price, axis=1)
        per_step = np.where(exists[data.kind], worth[data.kind] * data.weight[:, None], -1.0)
        per_year = 1 / data.discount
        if rule == "cb1" or (rule == "auto" and looseness(instance) < tight):
            per_year = per_year / [math.exp(year) for year in range(1, instance.horizon + 1)]
        self._values: Floats = per_step.T[:, None, :] * per_year[:, None]
        """[step, year, item]. Negative where the item has no such step."""
        real = self._values[self._values >= 0]
        self.mean = float(real.mean()) if real.size else 0.0

    def model_solution(self, control: float = 1.0) -> Rungs:
        """S_m: every step whose measure is at least `control` times the mean."""
        return (self._values >= control * self.mean).sum(axis=0, dtype=np.int8)

    def construct(self) -> Plan:
        """Pseudo-code 11: lower a threshold on the measure until the plan is feasible.

        A lower threshold never raises the FEC, so bisection finds the same one. Steps that a
        year's budget cannot pay for are passed over.
        """
        network, values = self._coding.network, self._affordable_values()
        thresholds = np.append(np.inf, np.unique(values[values >= 0])[::-1])

        def rungs_at(threshold: float) -> Rungs:
            return (values >= threshold).sum(axis=0, dtype=np.int8)

        first = bisect.bisect_left(
            thresholds, True, key=lambda level: feasible_cost(network, rungs_at(level)) < math.inf
        )
        if first == len(thresholds):
            raise NoPlanFound
        return self._coding.plan(rungs_at(thresholds[first]))

    def _affordable_values(self) -> Floats:
        network, values = self._coding.network, self._values
        if np.isinf(network.budget).all():
            return values
        affordable = np.full(values.shape, -1.0)
        prices = np.diff(network.spending).T
        for year, budget in enumerate(network.budget - network.spending[:, 0].sum()):
            bought = _buy_in_order(values[:, year], prices, budget)
            affordable[:, year][bought] = values[:, year][bought]
        return affordable


def looseness(instance: Instance) -> float:
    """FEC_perm − FEC_min, as a share of the range of FEC that plans can reach."""
    lowest, highest = fec_range(instance)
    room, span = (instance.arrays.fec_limit - lowest).min(), highest.max() - lowest.max()
    return float(room / span) if span > 0 else math.inf


@kernel
def _buy_in_order(values: Floats, prices: Floats, budget: float) -> NDArray[np.bool_]:
    """[step, item]: the steps bought, best first, while passing over those that do not fit."""
    bought = np.zeros(values.shape, dtype=np.bool_)
    for index in np.argsort(-values.ravel(), kind="mergesort"):
        step, e = divmod(index, values.shape[1])
        if values[step, e] >= 0 and prices[step, e] <= budget and (not step or bought[step - 1, e]):
            bought[step, e] = True
            budget -= prices[step, e]
    return bought
