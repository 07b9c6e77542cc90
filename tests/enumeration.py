"""Formats 2 and 3 in plain Python: every plan of a tiny instance, whatever parts it has."""

import itertools
import random
from typing import NamedTuple

import numpy as np

from gridmaint.instances import Area, Commitment, Section, Tie
from simulation import area_of, customer_hours, customers_interrupted, repair_time
from support import SLACK, follower, tiny, type_of


class Plans(NamedTuple):
    """One row per plan that keeps the commitments."""

    cost: np.ndarray
    indices: dict
    """{(index, area or None): [plan, year]}."""


def _per_failure(instance, section, hours):
    """What a failure in `section` adds to each index."""
    added = {}
    for area in (None, *(area.id for area in instance.areas)):
        inside = [s for s in instance.sections if area in (None, area_of(instance, s.id))]
        share = any(s.id == section for s in inside) / sum(s.customers for s in inside)
        added["fec", area] = share * customers_interrupted(instance, section)
        added["dec", area] = share * customer_hours(instance, section, hours or 0)
    return added


def _rows(instance, item, schedules):
    per_failure = _per_failure(instance, item.section, repair_time(instance, item))
    return [
        [cost, *spending, *np.outer(list(per_failure.values()), rates).ravel()]
        for cost, rates, spending in map(follower(instance, item), schedules)
    ]


def _schedules(instance, item):
    fixed = {c.year: c.level for c in instance.commitments if c.equipment == item.id}
    levels = type_of(instance, item).levels
    return itertools.product(
        *(
            [at for at, level in enumerate(levels) if fixed.get(year, level.name) == level.name]
            for year in range(1, instance.horizon + 1)
        )
    )


def enumerate_plans(instance, only=None):
    """Every plan, or `only` that one."""
    bases = [
        _per_failure(
            instance, s.id, instance.repair_hours if s.repair_hours is None else s.repair_hours
        )
        for s in instance.sections
    ]
    keys, years = [("spending", None), *bases[0]], instance.horizon
    base = np.dot([s.base_rate for s in instance.sections], [list(b.values()) for b in bases])
    table = np.array([[0, *np.repeat([0, *base], years)]])
    for e, item in enumerate(instance.equipment):
        schedules = _schedules(instance, item) if only is None else [only[:, e]]
        own = np.array(_rows(instance, item, schedules))
        table = (table[:, None] + own).reshape(-1, table.shape[1])
    return Plans(table[:, 0], dict(zip(keys, np.split(table[:, 1:], len(keys), 1), strict=True)))


def stated_limits(instance):
    limits = {("spending", None): instance.budget}
    for area, owner in [(None, instance), *((area.id, area) for area in instance.areas)]:
        limits |= {("fec", area): owner.fec_limit, ("dec", area): owner.dec_limit}
    return {key: np.array(value) for key, value in limits.items() if value is not None}


def feasible(instance, plans, *, ignoring=None):
    fits = np.ones(len(plans.cost), dtype=bool)
    for key, limit in stated_limits(instance).items():
        if key != ignoring:
            fits &= (plans.indices[key] <= limit * SLACK).all(axis=1)
    return fits


def least_cost(instance):
    """None if no plan is feasible."""
    plans = enumerate_plans(instance)
    fits = feasible(instance, plans)
    return plans.cost[fits].min() if fits.any() else None


def tiny_utility(seed, *, most_plans=8_000):
    """As `tiny`, with any mix of areas, switches, ties, repair times, limits and commitments."""
    rng, plain = random.Random(-seed - 1), tiny(seed, budget=False, most_plans=most_plans)
    names, sections = ["north", "south", None][: rng.randint(1, 3)], []
    for index in range(rng.randint(1, 6)):
        head = index < len(names) or rng.random() < 0.1
        sections.append(
            Section(
                f"s{index}",
                None if head else rng.choice(sections).id,
                rng.randint(1 if head else 0, 90),
                rng.choice([0, 0, 0.04]),
                area=names[index % len(names)] if head else None,
                device=rng.choice(["protective", "switch"]) if not head else "protective",
            )
        )
    ids = [section.id for section in sections]
    pairs = [(rng.choice(ids), rng.choice([*ids, None])) for _ in range(rng.randint(0, 3))]
    place = {section.id: rng.choice(ids) for section in plain.sections}
    equipment = [
        item._replace(
            section=place[item.section] if rng.random() < 0.6 else rng.choice(ids),
            repair_hours=rng.choice([None, None, None, 0.5, 9]),
        )
        for item in plain.equipment
    ]
    cells = [(item, year + 1) for item in equipment for year in range(plain.horizon)]
    committed = rng.sample(cells, min(len(cells), rng.choice([0, 0, 1, 2, 4])))
    instance = plain.replace(
        sections=sections,
        equipment=equipment,
        types=[kind._replace(repair_hours=rng.choice([None, 6])) for kind in plain.types],
        repair_hours=3,
        switching_hours=rng.choice([1, 0.25, 4]),
        areas=[Area(name) for name in names[: len(sections)] if name],
        ties=[Tie(*pair) for pair in dict.fromkeys(pairs) if pair[0] != pair[1]],
        commitments=[
            Commitment(item.id, year, rng.choice(type_of(plain, item).levels).name)
            for item, year in committed
        ],
    )
    return _with_limits(instance, rng)


def tiny_ageing(seed, *, most_plans=8_000):
    """As `tiny_utility`, in format 3. Most types have a curve, which may be flat or start at zero,
    and ages may lie past its end. Half have priced interruptions, and some of those no limit."""
    rng, older = random.Random(f"ageing {seed}"), tiny_utility(seed, most_plans=most_plans)

    def with_curve(kind):
        rises = [rng.choice([0, 1, 1]) * rng.uniform(0.1, 1.5) for _ in range(rng.randint(0, 7))]
        curve = list(itertools.accumulate([rng.choice([0, 0.5, 1, 1]), *rises]))
        levels = sorted(kind.levels, key=lambda level: level.cost)
        years = [rng.choice([0, 0, 0, 1]), rng.choice([1, 2, 3, "all"]), rng.choice([2, 5, "all"])]
        renews = dict(zip(levels, years[:: rng.choice([1] * 7 + [-1])], strict=False))
        levels = [own._replace(multiplier=None, renews=renews[own]) for own in kind.levels]
        return kind._replace(levels=levels, ageing=curve, age=rng.randint(0, 4))

    types = [with_curve(kind) if rng.random() < 0.7 else kind for kind in older.types]
    aged = {kind.id for kind in types if kind.ageing}
    equipment = [
        item._replace(age=rng.choice([None, None, 0, 3, 9])) if item.type in aged else item
        for item in older.equipment
    ]
    prices = rng.choice([(0, 0), (0, 0), (0, 0), (0.02, 0), (0, 0.01), (0.01, 0.003)])
    instance = older.replace(
        types=types,
        equipment=equipment,
        sections=[s._replace(repair_hours=rng.choice([None, 0.5])) for s in older.sections],
        interruption_cost=prices[0],
        hour_cost=prices[1],
    )
    if any(prices) and rng.random() < 0.25:
        areas = [Area(area.id) for area in instance.areas]
        return instance.replace(fec_limit=None, dec_limit=None, budget=None, areas=areas)
    return _with_limits(instance, rng)


def _with_limits(instance, rng):
    """Some limits at or near the indices of one random plan."""
    plans = enumerate_plans(instance)
    witness = rng.randrange(len(plans.cost))

    def limit(index, area=None, chance=0.6):
        values = plans.indices[index, area][witness] * rng.choice([1, 1, 1.02, 1.02, 1.1, 0.98])
        return rng.choice([values, values.max()]) if rng.random() < chance else None

    areas = [Area(area.id, limit("fec", area.id), limit("dec", area.id)) for area in instance.areas]
    whole = {"dec_limit": limit("dec", chance=0.3), "budget": limit("spending", chance=0.45)}
    others = [*whole.values(), *(value for area in areas for value in area[1:])]
    chance = 0.3 if any(value is not None for value in others) else 1
    return instance.replace(areas=areas, fec_limit=limit("fec", chance=chance), **whole)
