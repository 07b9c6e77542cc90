"""Walks over the forest of sections."""

from collections import defaultdict
from collections.abc import Sequence

from .records import Section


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


def shares_interrupted(sections: Sequence[Section]) -> list[float]:
    """N_s / N_total per section, where N_s counts its customers and all those below it."""
    total = {section.id: section.customers for section in sections}
    for section in reversed(top_down(sections)):
        if section.parent is not None:
            total[section.parent] += total[section.id]
    everyone = sum(section.customers for section in sections)
    return [total[section.id] / everyone for section in sections]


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
