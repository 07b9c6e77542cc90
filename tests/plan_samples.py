"""Instances and plans for testing what is shown of them."""

import numpy as np

from gridmaint.formulation import Result, evaluate
from gridmaint.instances import Area, Equipment, EquipmentType, Instance, Level, Section

_LEVELS = [Level("none", 0, 1.2), Level("service", 0.05, 0.9)]


def many_areas(count, items=3, horizon=3):
    """A straight feeder in each area. Left alone, all but every third area passes its limits."""
    rng, areas, sections, equipment = np.random.default_rng(0), [], [], []
    for a in range(count):
        sections.append(Section(f"s{a}", None, 100 + a, area=f"area {a}"))
        sizes, heading = rng.uniform(0.5, 2, items), rng.normal(0, 0.05 / items, (items + 1, 2))
        points = (
            np.cumsum(heading + 0.05 / items, axis=0) + np.divmod(a, 10) / np.array(10)
        ).tolist()
        for e, size in enumerate(sizes.tolist()):
            kind, place = ("pole", points[e : e + 1]) if e % 3 == 2 else ("span", points[e : e + 2])
            equipment.append(Equipment(f"e{a}-{e}", f"s{a}", kind, size, location=place))
        limit = 0.1 * float(sizes.sum()) * (1.1 if a % 3 else 1.3**horizon)
        areas.append(Area(f"area {a}", limit, 3.1 * limit))
    return Instance(
        horizon=horizon,
        interest_rate=0.1,
        repair_hours=3,
        areas=areas,
        sections=sections,
        types=[EquipmentType(name, 0.1, 0.1, _LEVELS) for name in ("span", "pole")],
        equipment=equipment,
    )


def result_of(instance, plan):
    plan = np.asarray(plan, dtype=np.int8)
    found = evaluate(instance, plan)
    return Result(instance=instance, status="feasible", seconds=0.0, plan=plan, evaluation=found)
