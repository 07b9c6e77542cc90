"""An instance in the form that the heuristics' kernels read."""

from typing import NamedTuple

import numpy as np

from ...formulation.evaluator import FEASIBILITY_TOLERANCE
from ...formulation.lattice.levels import build_ladder
from ...instances import Instance
from ...instances.arrays import Floats, Ints, Plan

Rungs = Ints
"""[year, item]: 0 is the item's cheapest level, and each rung up is dearer and stronger."""

# Kernels change a level by dividing the old multiplier out. This stands in for zero.
_LEAST_MULTIPLIER = 1e-100


class Network(NamedTuple):
    top: Ints
    """Per item: its highest rung."""
    spending: Floats
    """[item, rung]."""
    multiplier: Floats
    """[item, rung]."""
    exposure: Floats
    """Per item: its FEC before the first year."""
    repairs: Floats
    """Per item: its yearly corrective cost before the first year."""
    discount: Floats
    fec_room: Floats
    """Per year: the FEC that the items may cause together."""
    budget: Floats


class Coding:
    """Translates between plans and rungs."""

    def __init__(self, instance: Instance) -> None:
        data, ladder = instance.arrays, build_ladder(instance)
        self.ladder, self._kind = ladder, data.kind
        # Half the evaluator's tolerance: it adds up in another order, and must still agree.
        slack = 1 + FEASIBILITY_TOLERANCE / 2
        self.network = Network(
            top=ladder.height[data.kind] - 1,
            spending=ladder.cost[data.kind] * data.size[:, None],
            multiplier=np.maximum(ladder.multiplier[data.kind], _LEAST_MULTIPLIER),
            exposure=data.rate * data.weight,
            repairs=data.rate * data.corrective_cost,
            discount=data.discount.copy(),
            fec_room=data.fec_limit * slack - data.base_fec + _LEAST_MULTIPLIER**0.5,
            budget=data.budget * slack,
        )

    def plan(self, rungs: Rungs) -> Plan:
        return self.ladder.level[self._kind, rungs]

    def rungs(self, plan: Plan) -> Rungs:
        return np.ascontiguousarray(self.ladder.rung[self._kind, plan])
