"""On format 1 instances the thesis's methods give the first release's plans, seed for seed."""

import hashlib

import pytest

from gridmaint.heuristics import solve
from gridmaint.instances import generate, load

RELEASED = {
    "greedy": "6ef9fae67ec9",
    "bps": "e4a210c1cb1b",
    "bls": "c2ab44c598b6",
    "bsa": "23303bb34dec",
    "agh": "a77888864905",
    "grasp,iterations=10": "dcb4ce6d4a40",
    "climb": "a52fc611a2a6",
    "climb,variant=iterated,restarts=3": "3b3029ae06bc",
    "climb,variant=stochastic,iterations=1500": "381b8d4a361c",
}
INSTANCES = [
    load("case1-h5-fec0.35-j15"),
    load("case2-h3-fec1.00-j10"),
    generate(40, horizon=4, levels=3, family="repeated", seed=1),
    generate(50, horizon=3, levels=3, tightness=0.3, seed=2).replace(budget=1.55),
]


@pytest.mark.parametrize("method", RELEASED)
def test_the_plans_are_those_released(method):
    plans = [solve(instance, method, seed=n).plan.tolist() for n, instance in enumerate(INSTANCES)]
    assert hashlib.sha256(repr(plans).encode()).hexdigest()[:12] == RELEASED[method]
