"""Items that stand for all of a section's line, such as the trimming of its trees."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ..parts.records import Equipment

Point = tuple[float, float]


def trimming(spans: Iterable[Equipment], kind: str) -> list[Equipment]:
    """One item for each section that has spans, whose size is their total length."""
    by_section = defaultdict(list)
    for span in spans:
        by_section[span.section].append(span)
    return [
        Equipment(
            f"{kind}:{section}", section, kind, total_size(group), location=route_along(group)
        )
        for section, group in by_section.items()
    ]


def total_size(group: Sequence[Equipment]) -> float:
    """Rounded, so that 0.1 km and 0.2 km are written as 0.3."""
    return round(math.fsum(item.size for item in group), 12)


def route_along(items: Iterable[Equipment]) -> tuple[Point, ...] | None:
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
