"""What an open device would join. Filings often leave one of its terminals dangling."""

from collections import Counter
from collections.abc import Iterator, Sequence

from .geometry import in_metres
from .records import Span, Unit

SAME_POLE_METRES = 2.0


def tie_ends(
    opened: Sequence[Unit], spans: Sequence[Span], closed: Sequence[Unit]
) -> dict[Unit, tuple[str, ...]]:
    """Up to two nodes for each open device: its own, else those of lines that end beside it."""
    degree = Counter(node for rows in (spans, closed) for row in rows for node in row.nodes)
    found = {}
    for unit, beside in zip(opened, _ending_beside(opened, spans), strict=True):
        ends = [node for node in unit.nodes if node in degree]
        # A line that stops here is likelier to be the far side than one that passes by.
        for span in sorted(beside, key=lambda span: all(degree[n] > 1 for n in span.nodes)):
            if len(ends) < 2 and not set(ends).intersection(span.nodes):
                ends.append(min(span.nodes, key=degree.__getitem__))
        found[unit] = tuple(ends)
    return found


def _ending_beside(units: Sequence[Unit], spans: Sequence[Span]) -> Iterator[list[Span]]:
    """For each unit, the nearest first."""
    from scipy.spatial import KDTree

    drawn = [(span, span.location[end]) for span in spans if span.location for end in (0, -1)]
    places = in_metres([point for _, point in drawn])
    tree = KDTree(places)
    for unit in units:
        if not unit.location:
            yield []
            continue
        here = in_metres(unit.location)[0]
        near = tree.query_ball_point(here, SAME_POLE_METRES, return_sorted=True)
        order = ((places[near] - here) ** 2).sum(axis=1).argsort(kind="stable")
        yield [drawn[near[at]][0] for at in order]
