import math

import numpy as np
import pytest

from gridmaint.formulation import evaluate
from gridmaint.heuristics import solve
from gridmaint.heuristics.search.construction import Measure
from gridmaint.instances import load
from support import share_interrupted, type_of


def measures(instance, rule):
    """Eqs. 5.1 and 5.2 as printed."""
    table = np.empty((instance.horizon, len(instance.equipment)))
    for (t, e), _ in np.ndenumerate(table):
        item = instance.equipment[e]
        none, preventive = type_of(instance, item).levels
        benefit = (none.multiplier - preventive.multiplier) * share_interrupted(
            instance, item.section
        )
        cost = preventive.cost * (1 + instance.interest_rate) ** -t
        table[t, e] = benefit / cost / (math.exp(t + 1) if rule == "cb1" else 1)
    return table


@pytest.mark.parametrize("rule", ["cb1", "cb2"])
@pytest.mark.parametrize("name", ["case1-h5-fec0.55-j15", "case2-h3-fec0.72-j10"])
def test_it_is_pseudo_code_11_with_a_cumulative_threshold(name, rule):
    instance = load(name)
    table = measures(instance, rule)
    plans = (table >= threshold for threshold in sorted(table.flat, reverse=True))
    expected = next(plan for plan in plans if evaluate(instance, plan).feasible)
    assert (solve(instance, "greedy", rule=rule).plan == expected).all()
    assert (Measure(instance, rule).model_solution(1.5) == (table >= 1.5 * table.mean())).all()


@pytest.mark.parametrize(("limit", "rule"), [(0.335, "cb1"), (0.55, "cb2")])
def test_cb1_is_for_a_tight_limit(limit, rule):
    instance = load("case1-h3-fec0.55-j10", fec_limit=limit)
    assert (Measure(instance).model_solution() == Measure(instance, rule).model_solution()).all()
