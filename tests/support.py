"""Independent truth for the tests: the model in plain Python, and exhaustive search."""

import itertools
import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

from gridmaint.instances import Equipment, EquipmentType, Instance, Level, Section

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="third-party data is not present")
SLACK = 1 + 1e-9
seeds = st.integers(0, 10**6)


def example(**changes):
    """A small network that uses every optional part of the format."""
    cable = [Level("none", 0, 1.08), Level("preventive", 0.03, 0.92)]
    trimming = [Level("full", 1.0, 0.8), Level("none", 0, 1.5), Level("light", 0.4, 1.1)]
    return Instance(
        **{
            "name": "example",
            "horizon": 3,
            "interest_rate": 0.1,
            "fec_limit": 0.2,
            "sections": [Section("A", None, 200), Section("B", "A", 1100, 0.01)],
            "types": [
                EquipmentType("cable", 0.02, 0.06, cable),
                EquipmentType("trimming", 0.05, 2.05, trimming),
            ],
            "equipment": [
                Equipment("c1", "A", "cable", 2.5, 0.03),
                Equipment("t1", "B", "trimming"),
                Equipment("t2", "A", "trimming", 1.25),
            ],
            **changes,
        }
    )


def share_interrupted(instance, section_id):
    parent = {s.id: s.parent for s in instance.sections}

    def lies_under(name):
        return name is not None and (name == section_id or lies_under(parent[name]))

    total = sum(s.customers for s in instance.sections)
    return sum(s.customers for s in instance.sections if lies_under(s.id)) / total


def type_of(instance, item):
    return next(kind for kind in instance.types if kind.id == item.type)


def follow(instance, item, schedule):
    """One item's cost, yearly FEC and yearly spending, as one flat list."""
    kind = type_of(instance, item)
    rate = item.size * (kind.failure_rate if item.failure_rate is None else item.failure_rate)
    cost, fec, spending = 0.0, [], []
    for year, choice in enumerate(schedule, start=1):
        level = kind.levels[choice]
        rate *= level.multiplier
        periods = year if instance.discounting == "end" else year - 1
        spending.append(level.cost * item.size)
        cost += (spending[-1] + rate * kind.corrective_cost) / (
            1 + instance.interest_rate
        ) ** periods
        fec.append(rate * share_interrupted(instance, item.section))
    return [cost, *fec, *spending]


def _split(instance, table):
    base = sum(s.base_rate * share_interrupted(instance, s.id) for s in instance.sections)
    years = instance.horizon
    return table[..., 0], base + table[..., 1 : 1 + years], table[..., 1 + years :]


def plain_evaluation(instance, plan):
    rows = [follow(instance, item, plan[:, e]) for e, item in enumerate(instance.equipment)]
    return _split(instance, np.sum(rows, axis=0))


def all_plans(instance):
    """Cost, FEC and spending of every plan there is."""
    table = np.zeros((1, 1 + 2 * instance.horizon))
    for item in instance.equipment:
        choices = range(len(type_of(instance, item).levels))
        schedules = itertools.product(choices, repeat=instance.horizon)
        own = np.array([follow(instance, item, schedule) for schedule in schedules])
        table = (table[:, None] + own).reshape(-1, table.shape[1])
    return _split(instance, table)


def within_budget(instance, spending):
    budget = np.inf if instance.budget is None else np.array(instance.budget)
    return (spending <= budget * SLACK).all(axis=-1)


def exhaustive_optimum(instance):
    """The least cost, or None if no plan is feasible."""
    cost, fec, spending = all_plans(instance)
    fits = (fec <= np.array(instance.fec_limit) * SLACK).all(axis=1)
    fits &= within_budget(instance, spending)
    return cost[fits].min() if fits.any() else None


def tiny(seed, *, budget=None, most_plans=20_000):
    """A random instance small enough to enumerate, rich in twins, zeros and odd levels."""
    rng = random.Random(seed)

    def mostly(value, *odd):
        return rng.choice(odd) if rng.random() < 0.12 else value

    horizon, types = rng.randint(1, 4), []
    for index in range(rng.randint(1, 3)):
        count = rng.choice([1, 2, 2, 2, 3, 3])
        costs = sorted([mostly(0, 0.1), *(mostly(rng.random(), 0) for _ in range(count - 1))])
        factors = sorted((mostly(rng.uniform(0.5, 1.6), 0, 1) for _ in costs), reverse=True)
        factors = mostly(factors, factors[::-1])
        levels = [Level(f"l{n}", *pair) for n, pair in enumerate(zip(costs, factors, strict=True))]
        rng.shuffle(levels)
        corrective = mostly(rng.uniform(0, 3), 0)
        types.append(EquipmentType(f"k{index}", rng.uniform(0.01, 0.3), corrective, levels))
    sections = [Section("s0", None, rng.randint(1, 50), mostly(0, 0.05))]
    for index in range(1, rng.randint(1, 4)):
        parent = mostly(rng.choice(sections).id, None)
        sections.append(Section(f"s{index}", parent, mostly(rng.randint(1, 99), 0), mostly(0, 0.1)))
    equipment, plans = [], 1
    for index in range(8):
        size, rate = mostly(rng.choice([1, rng.uniform(0.2, 3)]), 0), mostly(None, 0, rng.random())
        item = Equipment("", rng.choice(sections).id, rng.choice(types).id, size, rate)
        item = rng.choice(equipment) if equipment and rng.random() < 0.3 else item
        plans *= len(next(kind for kind in types if kind.id == item.type).levels) ** horizon
        if plans > most_plans:
            break
        equipment.append(item._replace(id=f"e{index}"))
    instance = Instance(
        name=f"tiny{seed}",
        horizon=horizon,
        interest_rate=rng.choice([0, 0.1, 0.3]),
        discounting=rng.choice(["start", "end"]),
        fec_limit=1,
        sections=sections,
        types=types,
        equipment=equipment,
    )
    _, fec, spending = all_plans(instance)
    limits = fec[rng.randrange(len(fec))] * rng.choice([1, 1, 1.02, 0.97])
    instance = instance.replace(fec_limit=rng.choice([limits, limits.max()]))
    if rng.random() < 0.4 if budget is None else budget:
        amounts = spending[rng.randrange(len(spending))] * rng.choice([1, 1.2])
        instance = instance.replace(budget=rng.choice([amounts, amounts.max()]))
    return instance


def rescaled(instance, money, rate):
    """The same problem in other units. Its optimum is `money` times the original's."""
    types = [
        EquipmentType(
            kind.id,
            kind.failure_rate * rate,
            kind.corrective_cost * money / rate,
            [level._replace(cost=level.cost * money) for level in kind.levels],
        )
        for kind in instance.types
    ]
    return instance.replace(
        types=types,
        sections=[s._replace(base_rate=s.base_rate * rate) for s in instance.sections],
        equipment=[
            item._replace(failure_rate=item.failure_rate and item.failure_rate * rate)
            for item in instance.equipment
        ],
        fec_limit=np.array(instance.fec_limit).dot(rate).tolist(),
        budget=instance.budget and np.array(instance.budget).dot(money).tolist(),
    )
