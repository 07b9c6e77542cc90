import numpy as np
import pytest
from hypothesis import given, settings

from gridmaint.formulation import frontier, lowest_fec
from gridmaint.instances import generate, load
from support import all_plans, example, exhaustive_optimum, seeds, tiny, within_budget


@given(seeds)
def test_the_lowest_fec_equals_exhaustive_search(seed):
    instance = tiny(seed, budget=seed % 5 > 0)
    _, fec, spending = all_plans(instance)
    lowest = fec[within_budget(instance, spending)].max(axis=1).min()
    found = lowest_fec(instance)
    assert (found.status, found.fec) == ("optimal", pytest.approx(lowest, rel=1e-6))
    assert found.bound <= lowest * (1 + 1e-8)
    cheapest = exhaustive_optimum(instance.replace(fec_limit=found.fec))
    assert found.result.cost == pytest.approx(cheapest, rel=1e-6)


def test_the_lowest_fec_closes_at_scale():
    found = lowest_fec(generate(2000, horizon=4).replace(budget=300), gap=1e-3)
    assert found.gap <= 1e-3
    assert found.result.evaluation.feasible


@settings(max_examples=25)
@given(seeds)
def test_each_point_of_the_frontier_is_the_optimum_at_its_limit(seed):
    instance = tiny(seed, most_plans=2000)
    points = frontier(instance, 4)
    assert len(points)
    for point in points.itertuples():
        optimum = exhaustive_optimum(instance.replace(fec_limit=point.fec_limit))
        assert point.cost == pytest.approx(optimum, rel=1e-6)
        assert point.preventive_cost + point.corrective_cost == point.cost


def test_the_frontier_spans_the_thesis_range():
    points = frontier(load("case1-h3-fec0.55-j10"), 5)
    assert points["fec_limit"].iloc[[0, -1]].round(4).tolist() == [0.3305, 0.9311]
    assert points["cost"].iloc[-1] == pytest.approx(7.274637)
    assert (np.diff(points["cost"]) < 0).all()
    assert (points["gap"] <= 1e-6).all()


def test_a_budget_below_the_cheapest_levels_buys_nothing():
    cable, trimming = example().types
    instance = example(types=[cable._replace(levels=cable.levels[1:]), trimming], budget=0.01)
    assert lowest_fec(instance).status == "infeasible"
    assert "even the cheapest levels cost 0.075" in lowest_fec(instance).result.message
    assert frontier(instance).empty
