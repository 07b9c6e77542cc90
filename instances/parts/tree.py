"""Walks over the forest of sections.

Every `load` runs them, and importing `scipy.sparse.csgraph` takes longer than they do.
"""

from collections import defaultdict
from collections.abc import Sequence

from .collector import without_garbage_collection
from .records import SWITCH, Section


@without_garbage_collection()
def top_down(sections: Sequence[Section]) -> list[Section]:
    """The sections that a root reaches, depth first, each before those below it."""
    children: dict[str | None, list[Section]] = defaultdict(list)
    for section in reversed(sections):
        children[section.parent].append(section)
    order, stack = [], children.pop(None, [])
    while stack:
        order.append(stack.pop())
        stack.extend(children.pop(order[-1].id, ()))
    return order


def customers_interrupted(sections: Sequence[Section]) -> list[int]:
    """Per section: the customers below the nearest protective device at or above it."""
    order = top_down(sections)
    total = {section.id: section.customers for section in sections}
    for section in reversed(order):
        if section.parent is not None:
            total[section.parent] += total[section.id]
    for section in order:
        if section.device == SWITCH and section.parent is not None:
            total[section.id] = total[section.parent]
    return [total[section.id] for section in sections]


def shares_interrupted(sections: Sequence[Section]) -> list[float]:
    """Per section: the share of all customers that a fault in it interrupts, N_s / N_total."""
    everyone = sum(section.customers for section in sections)
    return [count / everyone for count in customers_interrupted(sections)]


def areas_of(sections: Sequence[Section]) -> list[str | None]:
    """Per section: the area that the head of its feeder names, if it has a head."""
    area: dict[str, str | None] = {}
    for section in top_down(sections):
        area[section.id] = section.area if section.parent is None else area[section.parent]
    return [area.get(section.id) for section in sections]


def cycles(sections: Sequence[Section]) -> list[list[str]]:
    """Each chain of parents that returns to its start."""
    parent = {section.id: section.parent for section in sections}
    found = []
    for section in sections:
        path: list[str] = []
        current: str | None = section.id
        while current is not None and current in parent:
            path.append(current)
            current = parent.pop(current)
        if current is not None and current in path:
            found.append(path[path.index(current) :])
    return found
