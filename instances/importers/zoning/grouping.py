"""Joining a section's items of one type into one item."""

import math
from collections import defaultdict
from collections.abc import Sequence

from ...library.lines import route_along, total_size
from ...parts.records import Equipment
from .network import Location


def by_section(equipment: Sequence[Equipment]) -> list[Equipment]:
    """One item of each type and age in a section, with the size and failures of those it joins."""
    groups: dict[str, dict[str, list[Equipment]]] = defaultdict(lambda: defaultdict(list))
    for item in equipment:
        age = "" if item.age is None else f":age {item.age}"
        groups[item.section][f"{item.type}:{item.section}{age}"].append(item)
    joined = []
    for kinds in groups.values():
        routes = {name: route_along(group) for name, group in kinds.items()}
        along = next(filter(None, routes.values()), None)
        joined += [_joined(name, group, routes[name] or along) for name, group in kinds.items()]
    return joined


def _joined(name: str, group: Sequence[Equipment], route: Location | None) -> Equipment:
    first = group[0]
    if len(group) == 1:
        return first
    sizes = [item.size for item in group]
    failures = [e.size * (1 if e.failure_rate is None else e.failure_rate) for e in group]
    return Equipment(
        name,
        first.section,
        first.type,
        total_size(group),
        mean([item.failure_rate for item in group], sizes),
        repair_hours=mean([item.repair_hours for item in group], failures),
        location=route or first.location,
        age=first.age,
    )


def mean(values: Sequence[float | None], weights: Sequence[float]) -> float | None:
    """The weighted mean. Values are either all numbers or all None, which gives None."""
    if len(set(values)) == 1 or not any(weights):
        return values[0]
    return math.fsum((v or 0) * w for v, w in zip(values, weights, strict=True)) / sum(weights)
