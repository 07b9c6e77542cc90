"""Where each feeder starts: at a substation, or on the line of another feeder."""

from collections import Counter, defaultdict
from collections.abc import Collection

from ..zoning.connectivity import components
from . import schema
from .records import Span, Unit, nodes_of
from .selection import Part


class Heads:
    def __init__(self, part: Part, in_series: Collection[Unit]) -> None:
        self.nodes: dict[str, str] = {}
        """The head of each feeder that has a supply of its own."""
        self.at_breaker: list[str] = []
        """Feeders whose PAC_INI leads nowhere, and which start at their breaker instead."""
        self.substation: set[Unit] = set()
        """The devices above a head."""
        self._stated = set(part.heads.values())
        self._on_lines = nodes_of([*part.spans, *part.regulators, *in_series])
        self._on_lines |= {unit.nodes[0] for unit in part.transformers}
        self._on_lines |= {group.node for group in part.customers}
        self._devices: dict[str, list[Unit]] = defaultdict(list)
        closed = [unit for unit in part.devices if not unit.is_open]
        breakers = defaultdict(list)
        for unit in closed:
            for node in unit.nodes:
                self._devices[node].append(unit)
            if unit.kind in schema.BREAKERS and not self._on_lines.issuperset(unit.nodes):
                breakers[unit.feeder].append(unit)

        for feeder, head in part.heads.items():
            if not self._explore(feeder, head, head)[1] and len(breakers[feeder]) == 1:
                head = max(breakers[feeder][0].nodes, key=self._on_lines.__contains__)
                self.at_breaker.append(feeder)
            if self._explore(feeder, head, head)[1]:
                self.nodes[feeder] = head
        self._stated |= set(self.nodes.values())
        self.fed_through = self._fed_through([*part.spans, *part.regulators, *closed, *in_series])
        """For a feeder that starts on another's line, the feeder at the top."""
        self.nodes = {f: head for f, head in self.nodes.items() if f not in self.fed_through}
        for feeder, head in self.nodes.items():
            for side in nodes_of(self._devices[head]) - {head}:
                devices, leads_to_lines = self._explore(feeder, head, side)
                self.substation.update(() if leads_to_lines else devices)
        self._shared = {head for head, count in Counter(self.nodes.values()).items() if count > 1}

    def _explore(self, feeder: str, head: str, start: str) -> tuple[set[Unit], bool]:
        """Follows closed devices from `start`, but not through a head or another feeder's breaker.

        Returns the devices that were passed, and whether they lead to a line or a customer.
        """
        passed = {unit for unit in self._devices[start] if head in unit.nodes}
        waiting, seen = [start] * (start == head or start not in self._stated), {start, head}
        while waiting:
            node = waiting.pop()
            if node in self._on_lines:
                return passed, True
            for unit in self._devices[node]:
                is_own = unit.feeder in (feeder, *schema.BLANKS) or head in unit.nodes
                if is_own or unit.kind not in schema.BREAKERS:
                    passed.add(unit)
                    waiting += set(unit.nodes) - seen - self._stated
                    seen.update(unit.nodes)
        return passed, False

    def _fed_through(self, rows: list[Span | Unit]) -> dict[str, str]:
        """The feeders that start on another's line, each with the feeder at the top.

        Cut at every head, the network falls into pieces, and a feeder's own is the one at its
        head with most of its spans. A head that also touches another feeder's own piece is fed
        from there, unless a breaker leads from it to a piece without lines: its substation.
        """
        heads = set(self.nodes.values())
        links = [{at, *row.nodes} - heads for at, row in enumerate(rows)]
        piece = components(links)
        spans = Counter((piece[at], r.feeder) for at, r in enumerate(rows) if isinstance(r, Span))
        with_lines = {label for label, _ in spans}
        beside: dict[str, set[int]] = defaultdict(set)
        substations = set()
        for at, row in enumerate(rows):
            for head in heads.intersection(row.nodes):
                beside[head].add(piece[at])
            if isinstance(row, Unit) and row.kind in schema.BREAKERS:
                substations |= {piece[at]} - with_lines
        own = {
            feeder: max(counts)[1]
            for feeder, head in self.nodes.items()
            if (counts := [(n, label) for label in beside[head] if (n := spans[label, feeder])])
        }
        owner = {label: feeder for feeder, label in own.items()}
        above = {
            feeder: owner[label]
            for feeder, head in self.nodes.items()
            for label in sorted(beside[head] - {own.get(feeder)})
            if label in owner and self.nodes[owner[label]] != head
            if substations.isdisjoint(beside[head])
        }
        tops = dict(above)
        for _ in above:
            tops = {feeder: above.get(top, top) for feeder, top in tops.items()}
        return {feeder: top for feeder, top in tops.items() if top not in above}  # Not in a circle.

    def private(self, node: str, feeder: str) -> str:
        """Feeders that name one busbar as their head each get a node of their own for it."""
        shared = node in self._shared and self.nodes.get(feeder) == node
        return f"{node} of {feeder}" if shared else node
