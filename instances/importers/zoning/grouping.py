"""Joining a section's items of one type into one item."""

import math
from collections import defaultdict
from collections.abc import Sequence

from ...library.lines import route_along, total_size
from ...parts.records import Equipment
from .network import Location


def by_section(equipment: Sequence[Equipment]) -> list[Equipment]:
    """One item of each type in a section, with the size and the failures of all those it joins."""
    groups: dict[str, dict[str, list[Equipment]]] = defaultdict(lambda: defaultdict(list))
    for item in equipment:
        groups[item.section][item.type].append(item)
    joined = []
    for kinds in groups.values():
        routes = {kind: route_along(group) for kind, group in kinds.items()}
        along = next(filter(None, routes.values()), None)
        joined += [_joined(group, routes[kind] or along) for kind, group in kinds.items()]
    return joined


def _joined(group: Sequence[Equipment], route: Location | None) -> Equipment:
    first = group[0]
    if len(group) == 1:
        return first
    sizes = [item.size for item in group]
    failures = [e.size * (1 if e.failure_rate is None else e.failure_rate) for e in group]
    return Equipment(
        f"{first.type}:{first.section}",
        first.section,
        first.type,
        total_size(group),
        mean([item.failure_rate for item in group], sizes),
        repair_hours=mean([item.repair_hours for item in group], failures),
        location=route or first.location,
    )


def mean(values: Sequence[float | None], weights: Sequence[float]) -> float | None:
    """The weighted mean. Values are either all numbers or all None, which gives None."""
    if len(set(values)) == 1 or not any(weights):
        return values[0]
    return math.fsum((v or 0) * w for v, w in zip(values, weights, strict=True)) / sum(weights)
