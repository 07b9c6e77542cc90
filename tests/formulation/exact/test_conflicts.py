"""What an infeasible instance is told."""

import re

import pytest

from enumeration import enumerate_plans
from gridmaint.formulation import solve_exact
from gridmaint.formulation.exact.conflicts import explain_conflict
from gridmaint.formulation.runtime.clock import Clock
from gridmaint.instances import Area, Commitment, generate, load
from networks import two_areas
from support import all_plans, example


def test_infeasibility_names_the_year_and_its_lowest_fec():
    result = solve_exact(load("case1-h3-fec0.55-j10", fec_limit=[0.5, 0.2924, 0.5]))
    assert (result.status, result.plan, result.bound) == ("infeasible", None, None)
    assert "year 2 cannot be met: the lowest FEC it can reach is 0.29241" in result.message


def test_under_a_budget_that_lowest_fec_is_what_the_budget_buys():
    instance = example(budget=1, fec_limit=[1, 0.18, 1])
    _, fec, spending = all_plans(instance)
    lowest = fec[(spending <= 1).all(axis=1), 1].min()
    cause = f"year 2 cannot be met within the budget: the lowest FEC it can reach is {lowest:.5g}"
    assert cause in solve_exact(instance).message


@pytest.mark.parametrize("budget", [None, 0])
def test_it_names_the_area_the_index_and_the_year(budget):
    loose = two_areas(commitments=(), fec_limit=None, dec_limit=None, budget=99)
    area, plans = loose.areas[1].id, enumerate_plans(loose)
    affordable = (plans.indices["spending", None] <= (99 if budget is None else 0)).all(axis=1)
    lowest = plans.indices["dec", area][affordable, 1].min()
    limits = [99, 0.999 * lowest, *[99] * (loose.horizon - 2)]
    areas = [Area(loose.areas[0].id, 99), Area(area, 99, limits)]
    message = solve_exact(loose.replace(areas=areas, budget=budget)).message
    assert message.startswith(f"area {area!r}, year 2 cannot be met")
    assert float(re.search(r"DEC it can reach is ([\d.]+),", message)[1]) == pytest.approx(
        lowest, 1e-4
    )


@pytest.mark.parametrize(
    ("changes", "level", "cause"),
    [
        ({}, "none", "The commitments cause this: 't2' at 'none' in year 1"),
        ({"budget": 1.2, "fec_limit": 9}, "full", "cause this: 't2' at 'full' in year 1"),
        ({"budget": 1.6}, "light", "a plan without these commitments: 't1' at 'light' in year 1"),
    ],
)
def test_it_names_the_commitments_to_blame(changes, level, cause):
    instance = example(**{"fec_limit": [0.19, 9, 9], **changes})
    assert solve_exact(instance).status == "optimal"
    result = solve_exact(
        instance.replace(commitments=[Commitment("t1" if level == "light" else "t2", 1, level)])
    )
    assert result.status == "infeasible"
    assert cause in result.message


def test_commitments_are_not_blamed_for_a_limit_that_nothing_meets():
    instance = example(fec_limit=0.01, commitments=[Commitment("t2", 1, "none")])
    assert "commitment" not in solve_exact(instance).message


def test_a_hundred_areas_out_of_reach_make_a_short_message():
    instance = generate(500, horizon=2, family="areas", areas=100)
    areas = [area._replace(fec_limit=1e-9) for area in instance.areas]
    message = solve_exact(instance.replace(areas=areas)).message
    assert message.endswith("and 95 more)")
    assert len(message) < 500


def test_with_no_time_to_find_the_first_it_still_names_a_limit_that_cannot_be_met():
    instance = example(budget=1, fec_limit=[1, 0.18, 1])
    assert explain_conflict(instance, Clock(0)).startswith("year 3 cannot be met within the budget")
