"""Best-first search that expands only so many nodes at each depth."""

import heapq
from collections import defaultdict
from itertools import count
from typing import Literal, NamedTuple

import numpy as np

from ...protocol.tracker import Tracker
from ..neighbourhood import ROUNDING
from ..state import cheaper
from .tree import Choices, Node, ScheduleTree, most_schedules

# The first three were chosen by trial.
_LEAST_CHOICES = 32
"""Even the narrowest beam tries so many schedules for each item."""
_DUALS_PER_STAGE = 2
"""How many of the nodes that open a stage get prices of their own."""
_MOST_COMPARED = 512
"""A new node is tested for dominance against at most so many of the latest at its depth."""
_MOST_BYTES = 1_000_000_000
_BYTES_PER_ENTRY, _BYTES_PER_NODE = 200, 600
"""Rough sizes of the Python objects, by which a search estimates its memory."""


class _Entry(NamedTuple):
    """A child that has yet to be made. Deeper ones win ties."""

    estimate: float
    """A lower bound on every plan below it: the f of Eq. 4.3."""
    height: int
    arrival: int
    parent: Node
    choice: int


class _Closed:
    """The nodes expanded at one depth. The latest are kept, to compare new ones with."""

    def __init__(self, rows: int, kept: int) -> None:
        self.count, self._cost, self._slack = 0, np.empty(kept), np.empty((kept, rows))

    def add(self, node: Node) -> None:
        # Identical items that swap schedules give the same node, but for rounding.
        at, self.count = self.count % len(self._cost), self.count + 1
        self._cost[at] = node.cost * (1 - ROUNDING)
        self._slack[at] = node.slack + ROUNDING * np.abs(node.slack)

    def dominates(self, node: Node) -> bool:
        """Whether one of them is no dearer than `node`, and leaves as much of every row."""
        no_dearer = self._slack[: self.count][self._cost[: self.count] <= node.cost]
        return bool((no_dearer >= node.slack).all(axis=1).any())


class Beam:
    """One search. It offers the plan that it finds, which is better than the tracker's best."""

    def __init__(self, tree: ScheduleTree, width: int, tracker: Tracker) -> None:
        self._tree, self._width, self._tracker = tree, width, tracker
        self._schedules = max(width, _LEAST_CHOICES)
        self._choices: list[Choices] = []
        self._open: list[_Entry] = []
        self._arrivals, self._bytes = count(), 0
        self._closed: list[_Closed] = []
        """Per depth, from 1."""
        self._priced: dict[int, set[int]] = defaultdict(set)
        self._narrowed = self._schedules < most_schedules(tree.problem)

    def search(self) -> Literal["complete", "too narrow", "stopped"]:
        """It is complete if the width left nothing out: then no better plan exists."""
        tree, tracker, full_to = self._tree, self._tracker, 0
        self._expand(tree.root)
        while self._open and cheaper(self._open[0].estimate, tracker.best_cost):
            if tracker.should_stop() or self._bytes > _MOST_BYTES:
                return "stopped"
            entry = heapq.heappop(self._open)
            if entry.parent.depth < full_to:
                self._narrowed = True
                continue
            node = self._choices[entry.parent.depth].child(entry.parent, entry.choice)
            if node.depth == len(tree):
                tracker.offer(tree.plan(node))
                continue
            if node.depth > len(self._closed):
                self._closed.append(_Closed(len(node.slack), min(self._width, _MOST_COMPARED)))
            closed = self._closed[node.depth - 1]
            if not closed.dominates(node) and not self._put_back(entry, node):
                self._expand(node)
                closed.add(node)
                if closed.count == self._width:
                    full_to = node.depth
        return "too narrow" if self._narrowed else "complete"

    def _expand(self, node: Node) -> None:
        if node.depth == len(self._choices):
            batch = list(self._tree.choices(node.depth, self._schedules))
            self._choices += batch
            self._bytes += sum(choices.usage.nbytes for choices in batch)
        choices, bounds = self._choices[node.depth], self._tree.bounds[node.depth]
        slack = node.slack - choices.usage
        estimates = node.cost + choices.cost + bounds.least_cost(node.depth + 1, slack)
        hopeful = np.flatnonzero(estimates < self._tracker.best_cost * (1 - ROUNDING))
        hopeful = hopeful[(slack[hopeful] >= choices.reserve).all(axis=1)]
        height = len(self._tree) - node.depth
        for choice, estimate in zip(hopeful.tolist(), estimates[hopeful].tolist(), strict=True):
            heapq.heappush(self._open, _Entry(estimate, height, next(self._arrivals), node, choice))
        self._bytes += _BYTES_PER_NODE + 2 * node.slack.nbytes + _BYTES_PER_ENTRY * len(hopeful)

    def _put_back(self, entry: _Entry, node: Node) -> bool:
        """A node that opens a stage gets that stage's bound, and waits again if that is higher.

        The first few that pass are priced in their own right, which sharpens the bound for all.
        """
        bounds = self._tree.bounds[node.depth]
        if node.depth != bounds.start:
            return False
        estimate = node.cost + float(bounds.least_cost(node.depth, node.slack))
        priced = self._priced[node.depth]
        passes = not cheaper(entry.estimate, estimate)
        if passes and len(priced) < _DUALS_PER_STAGE and entry.arrival not in priced:
            priced.add(entry.arrival)
            estimate = self._tree.price(node).bound
        if rose := cheaper(entry.estimate, estimate):
            heapq.heappush(self._open, entry._replace(estimate=estimate))
        return rose
