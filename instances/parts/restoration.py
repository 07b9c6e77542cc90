"""Who waits for the repair of a fault, and who is switched back before it."""

from collections.abc import Sequence

from .collector import without_garbage_collection
from .records import Section, Tie


@without_garbage_collection()
def customers_stranded(sections: Sequence[Section], ties: Sequence[Tie]) -> list[int]:
    """Per section: the customers with no path to a supply once it is out and every tie is closed.

    These are its own, and those of the parts for which it is an articulation point. One
    depth-first search from the supply finds them for all sections (Hopcroft and Tarjan).
    """
    supply = len(sections)
    neighbours = _closed_network(sections, ties)
    stranded = [section.customers for section in sections] + [0]
    below = stranded.copy()  # The customers in each node's subtree of the search.
    found = [0] * (supply + 1)  # The order of discovery, from 1.
    low = found.copy()  # The earliest node that a subtree touches.
    found[supply] = low[supply] = count = 1
    path = [supply]
    while True:
        node = path[-1]
        if neighbours[node]:
            other = neighbours[node].pop()
            if found[other]:
                low[node] = min(low[node], found[other])
            else:
                found[other] = low[other] = count = count + 1
                path.append(other)
        elif path.pop() == supply:
            return stranded[:supply]
        else:
            above = path[-1]
            below[above] += below[node]
            low[above] = min(low[above], low[node])
            if low[node] >= found[above]:
                stranded[above] += below[node]


def _closed_network(sections: Sequence[Section], ties: Sequence[Tie]) -> list[list[int]]:
    """The neighbours of each section, and last of one node that stands for every supply."""
    node: dict[str | None, int] = {section.id: index for index, section in enumerate(sections)}
    node[None] = len(sections)
    neighbours: list[list[int]] = [[] for _ in node]
    for start, end in (*((section.id, section.parent) for section in sections), *ties):
        neighbours[node[start]].append(node[end])
        neighbours[node[end]].append(node[start])
    return neighbours
