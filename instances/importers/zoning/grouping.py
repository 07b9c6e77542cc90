"""Items that stand for many: a section's trimming, or all of its items of one type."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ...parts.records import Equipment
from .network import Location, Point


def trimming(spans: Iterable[Equipment], kind: str) -> list[Equipment]:
    """One item for each section that has spans, whose size is their total length."""
    by_section = defaultdict(list)
    for span in spans:
        by_section[span.section].append(span)
    return [
        Equipment(f"{kind}:{section}", section, kind, _size(group), location=_route(group))
        for section, group in by_section.items()
    ]


def by_section(equipment: Sequence[Equipment]) -> list[Equipment]:
    """One item of each type in a section, with the size and the failures of all those it joins."""
    groups: dict[str, dict[str, list[Equipment]]] = defaultdict(lambda: defaultdict(list))
    for item in equipment:
        groups[item.section][item.type].append(item)
    joined = []
    for kinds in groups.values():
        routes = {kind: _route(group) for kind, group in kinds.items()}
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
        _size(group),
        mean([item.failure_rate for item in group], sizes),
        repair_hours=mean([item.repair_hours for item in group], failures),
        location=route or first.location,
    )


def _size(group: Sequence[Equipment]) -> float:
    """Rounded, so that 0.1 km and 0.2 km are written as 0.3."""
    return round(math.fsum(item.size for item in group), 12)


def mean(values: Sequence[float | None], weights: Sequence[float]) -> float | None:
    """The weighted mean. Values are either all numbers or all None, which gives None."""
    if len(set(values)) == 1 or not any(weights):
        return values[0]
    return math.fsum((v or 0) * w for v, w in zip(values, weights, strict=True)) / sum(weights)


def _route(items: Iterable[Equipment]) -> Location | None:
    """One line that traces all of the items' lines, going back over a branch where it must."""
    drawn = (item.location for item in items if item.location and len(item.location) > 1)
    lines = [[(x, y) for x, y in location] for location in drawn]
    leaving: dict[Point, list[tuple[int, Sequence[Point]]]] = defaultdict(list)
    for index, line in enumerate(lines):
        leaving[line[0]].append((index, line))
        leaving[line[-1]].append((index, line[::-1]))
    route: list[Point] = []
    traced: set[int] = set()
    length = 0
    for first, line in enumerate(lines):
        if first in traced:
            continue
        route.append(line[0])
        behind: list[Sequence[Point]] = []
        while leaving[route[-1]] or behind:
            if not leaving[route[-1]]:
                route += behind.pop()[-2::-1]
                continue
            index, onward = leaving[route[-1]].pop()
            if index not in traced:
                traced.add(index)
                behind.append(onward)
                route += onward[1:]
                length = len(route)
    return tuple(route[:length]) or None
