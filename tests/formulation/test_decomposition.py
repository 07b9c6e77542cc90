import itertools

import numpy as np
import pytest
from hypothesis import example as also
from hypothesis import given, settings

from gridmaint.formulation import lagrangian_bound, solve_exact
from gridmaint.formulation.exact import search
from gridmaint.formulation.exact.strategy import optimise
from gridmaint.formulation.lattice.problem import Problem
from gridmaint.formulation.lattice.schedules import best_schedules, detours
from gridmaint.formulation.runtime.clock import Clock
from gridmaint.instances import generate, load
from support import (
    DATA,
    SLACK,
    THESIS_OPTIMA,
    all_plans,
    exhaustive_optimum,
    needs_data,
    seeds,
    tiny,
)


@pytest.fixture
def _small_steps(monkeypatch):
    """So that even a tiny instance has items outside the core, and relaxed ones."""
    monkeypatch.setattr(search, "_CORE_ITEMS", 1)
    monkeypatch.setattr(search, "_INTEGER_BLOCKS", 1)


def forced(instance, gap):
    bounds = []
    watch = lambda progress: bounds.append(progress.bound)  # noqa: E731
    result = optimise(instance, Clock(), gap, on_progress=watch, route="decomposition")
    return result, max(bounds, default=0)


@pytest.mark.usefixtures("_small_steps")
@pytest.mark.parametrize("gap", [1e-6, 0.02])
@settings(max_examples=150)
@given(seeds)
@also(379)  # Reduced costs fix every item.
def test_no_bound_on_the_way_exceeds_the_optimum(gap, seed):
    optimum, (result, highest) = exhaustive_optimum(tiny(seed)), forced(tiny(seed), gap)
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert highest <= optimum * (1 + 1e-8)
        assert optimum * (1 - 1e-12) <= result.cost <= result.bound * (1 + gap)


@pytest.mark.usefixtures("_small_steps")
@pytest.mark.parametrize("family", ["lumpy", "repeated", "distinct"])
@pytest.mark.parametrize("seed", range(3))
def test_it_agrees_with_the_whole_model(family, seed):
    instance = generate(40, horizon=3, levels=2 + seed % 2, family=family, seed=seed)
    whole, (result, highest) = (
        optimise(instance, Clock(), 1e-6, route="whole"),
        forced(instance, 1e-6),
    )
    assert highest <= whole.cost * (1 + 1e-8)
    assert (result.status, result.cost) == ("optimal", pytest.approx(whole.cost, rel=1e-6))


@pytest.mark.parametrize("name", ["case1-h5-fec0.55-j10", "case2-h3-fec0.72-j15"])
def test_it_proves_the_thesis_optima(name):
    assert forced(load(name), 1e-6)[0].cost == pytest.approx(THESIS_OPTIMA[name], rel=1e-6)


@given(seeds)
def test_the_lagrangian_bound_is_the_least_priced_cost_of_any_plan(seed):
    instance = tiny(seed, budget=True, most_plans=2000)
    on_fec, on_budget = np.random.default_rng(seed).exponential(3, (2, instance.horizon))
    cost, fec, spending = all_plans(instance)
    priced = cost + (fec - instance.arrays.fec_limit * SLACK) @ on_fec
    priced += (spending - instance.arrays.budget * SLACK) @ on_budget
    assert lagrangian_bound(instance, on_fec, on_budget) == pytest.approx(priced.min(), abs=1e-10)


def test_best_schedules_and_detours_equal_enumeration():
    problem = Problem.of(generate(1, horizon=4, levels=3), Clock())
    prices = np.array([0, 5, 1, 20.0])
    every = np.array(list(itertools.product(range(3), repeat=4)), dtype=np.int8)
    cost, fec = problem.take(np.zeros(81, int)).totals(every.T)
    priced = cost + fec @ prices
    rungs, lengths = best_schedules(problem, problem.pricing(prices), 90)
    assert lengths[:, 0] == pytest.approx([*np.sort(priced), *[np.inf] * 9])
    assert len(np.unique(rungs[:81, :, 0], axis=0)) == 81
    reduced_cost, _, turns = detours(problem, problem.pricing(prices), with_rungs=True)
    for year, side in np.ndindex(4, 2):
        beyond = (fec[:, year] / fec[priced.argmin(), year] - 1) * (2 * side - 1) > 1e-12
        least = priced[beyond].min(initial=np.inf) - priced.min()
        assert reduced_cost[year, side, 0] == pytest.approx(least)
        if beyond.any():
            turn = (every == turns[year, side, :, 0]).all(axis=1)
            assert beyond[turn].all()
            assert priced[turn] - priced.min() == pytest.approx(least)


@pytest.mark.parametrize("family", ["distinct", "lumpy", "repeated"])
def test_a_large_network_closes_and_its_multipliers_give_the_bound(family):
    instance = generate(5000, horizon=8, family=family)
    result = solve_exact(instance, gap=1e-4)
    assert result.gap <= 1e-4
    assert lagrangian_bound(instance, result.multipliers.fec) == pytest.approx(
        result.multipliers.bound
    )


def test_a_budget_binds_or_rules_out_at_scale():
    instance = generate(2000, horizon=5)
    free = solve_exact(instance)
    capped = solve_exact(instance.replace(budget=0.85 * free.evaluation.spending.max()))
    assert capped.gap <= 1e-4
    assert capped.bound > free.cost
    assert solve_exact(instance.replace(budget=1)).status == "infeasible"


@needs_data
@pytest.mark.parametrize(
    ("horizon", "lagrangian", "low", "high"),
    [(3, 283.6281, 287.68152, 287.68154), (5, 578.0455, 578.0457, 578.0512)],
)
def test_mux(horizon, lagrangian, low, high):
    result = solve_exact(load(DATA / "mux", horizon=horizon, interest_rate=0.1, fec_limit=2))
    assert result.gap <= 1e-4
    assert result.bound <= high
    assert result.cost >= low
    assert result.multipliers.bound == pytest.approx(lagrangian, rel=1e-6)
