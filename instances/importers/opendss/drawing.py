"""Bus coordinates, which may be degrees or a drawing's own units."""

import math

from ..zoning.network import Location
from .circuit import Circuit, Element

_KILOMETRES_PER_DEGREE = 111.2
# Planar kilometres or miles, read as degrees, make lines 70 times too long or more.
_MOST_STRETCH = 30
SHIFT = 1000
"""Maps take coordinates for degrees if all are in range. This moves planar ones out of it."""


class Drawing:
    def __init__(self, circuit: Circuit) -> None:
        self._points = {
            bus: point
            for bus, point in circuit.coordinates.items()
            if all(map(math.isfinite, point))
        }
        in_range = all(abs(x) <= 180 and abs(y) <= 90 for x, y in self._points.values())
        self.planar = not in_range or not (circuit.in_degrees or self._fits_as_degrees(circuit))
        self.shifted = self.planar and in_range
        if self.shifted:
            self._points = {bus: (x + SHIFT, y + SHIFT) for bus, (x, y) in self._points.items()}

    def _fits_as_degrees(self, circuit: Circuit) -> bool:
        drawn = stated = 0.0
        for element in circuit.elements:
            if element.kind == "line" and len(ends := self.location(element) or ()) == 2:
                drawn += math.dist(*ends) * _KILOMETRES_PER_DEGREE
                stated += element.length if element.kilometres is None else element.kilometres
        return drawn <= _MOST_STRETCH * stated

    def location(self, element: Element) -> Location | None:
        """Both ends of a line, and one point of anything else."""
        known = [self._points[t.bus] for t in element.terminals if t.bus in self._points]
        return tuple(dict.fromkeys(known))[: 2 if element.kind == "line" else 1] or None
