"""Where each feeder starts, and which devices lie above that, in the substation."""

from collections import Counter, defaultdict

from . import schema
from .records import Unit, nodes_of
from .selection import Part


class Heads:
    def __init__(self, part: Part) -> None:
        self._on_lines = nodes_of([*part.spans, *part.regulators])
        self._on_lines |= {unit.nodes[0] for unit in part.transformers}
        self._on_lines |= {group.node for group in part.customers}
        self._devices: dict[str, list[Unit]] = defaultdict(list)
        breakers = defaultdict(list)
        for unit in part.devices:
            if not unit.is_open:
                for node in unit.nodes:
                    self._devices[node].append(unit)
                if unit.kind in schema.BREAKERS and not self._on_lines.issuperset(unit.nodes):
                    breakers[unit.feeder].append(unit)

        self._stated = set(part.heads.values())
        self.nodes: dict[str, str] = {}
        self.at_breaker: list[str] = []
        self.substation: set[Unit] = set()
        for feeder, head in part.heads.items():
            if not self._explore(head, feeder)[1] and len(breakers[feeder]) == 1:
                head = max(breakers[feeder][0].nodes, key=self._on_lines.__contains__)
                self.at_breaker.append(feeder)
            if self._explore(head, feeder)[1]:
                self.nodes[feeder] = head
                for side in {node for unit in self._devices[head] for node in unit.nodes} - {head}:
                    devices, leads_to_lines = self._explore(side, feeder, barred=head)
                    self.substation.update(() if leads_to_lines else devices)
        self._shared = {head for head, count in Counter(self.nodes.values()).items() if count > 1}

    def _explore(self, start: str, feeder: str, barred: str = "") -> tuple[set[Unit], bool]:
        """The feeder's closed devices from here on, and whether a line comes before a head."""
        passed: set[Unit] = set()
        waiting, seen = [start], {start, barred}
        while waiting:
            node = waiting.pop()
            if node in self._on_lines:
                return passed, True
            for unit in self._devices[node]:
                if unit.feeder in (feeder, ""):
                    passed.add(unit)
                    waiting += set(unit.nodes) - seen - self._stated
                    seen.update(unit.nodes)
        return passed, False

    def private(self, node: str, feeder: str) -> str:
        """Feeders that name one busbar as their head each get a node of their own for it."""
        shared = node in self._shared and self.nodes.get(feeder) == node
        return f"{node} of {feeder}" if shared else node
