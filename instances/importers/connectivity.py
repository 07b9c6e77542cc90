"""Which nodes are joined to which."""

from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

Node = TypeVar("Node", bound=Hashable)


class Joined(Generic[Node]):
    """Disjoint sets. A node is alone until it is joined to another."""

    def __init__(self) -> None:
        self._above: dict[Node, Node] = {}

    def leader(self, node: Node) -> Node:
        """The same for all nodes of a set."""
        above = self._above
        while node in above:
            above[node] = node = above.get(above[node], above[node])
        return node

    def join(self, nodes: Iterable[Node]) -> bool:
        """Whether two of them were joined already, so that this closes a loop."""
        leaders = [self.leader(node) for node in nodes]
        distinct = list(dict.fromkeys(leaders))
        for other in distinct[1:]:
            self._above[other] = distinct[0]
        return len(distinct) < len(leaders)


def components(links: Iterable[Iterable[Node]]) -> dict[Node, Node]:
    """For each node of the links, the leader of all that are connected with it."""
    joined: Joined[Node] = Joined()
    groups = list(map(tuple, links))
    for group in groups:
        joined.join(group)
    return {node: joined.leader(node) for group in groups for node in group}
