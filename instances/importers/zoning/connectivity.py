"""Which nodes are joined to which."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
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


def blocks(links: Sequence[Sequence[Node]]) -> list[list[int]]:
    """The positions of the links that lie on cycles. Two are in one block if a cycle has both."""
    touching = defaultdict(list)
    for index, link in enumerate(links):
        for node in link:
            touching[node].append(index)
    tree: dict[Node, tuple[int, int, Node]] = {}  # Depth, the link that leads here, and its start.
    together: Joined[int] = Joined()
    crossed: set[int] = set()

    def close_cycle(link: int, one: Node, other: Node) -> None:
        while one != other:
            one, other = (one, other) if tree[one][0] >= tree[other][0] else (other, one)
            _, above, one = tree[one]
            together.join((link, above))

    for root in touching:
        queue = [] if root in tree else [root]
        tree.setdefault(root, (0, -1, root))
        for node in queue:
            for index in (index for index in touching[node] if index not in crossed):
                crossed.add(index)
                for end in links[index]:
                    if end in tree:
                        close_cycle(index, node, end)
                    else:
                        tree[end] = tree[node][0] + 1, index, node
                        queue.append(end)
    grouped = defaultdict(list)
    for index in range(len(links)):
        grouped[together.leader(index)].append(index)
    return [block for block in grouped.values() if len(block) > 1]
