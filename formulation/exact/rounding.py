"""From a mixture of schedules to one schedule per item."""

from collections.abc import Sequence

import numpy as np

from ...instances.model.arrays import Floats, Ints
from ..lattice.ladder import Rungs
from ..lattice.problem import Problem
from .master import Mixture


def round_mixture(
    problem: Problem, groups: Ints, rounds: Sequence[Rungs], mixture: Mixture, row_weights: Floats
) -> Rungs:
    """Give each item one of its group's schedules, keeping each row's use near the mixture's.

    Large items choose first, so that small ones can make up for them.
    """
    chosen = problem.cheapest()
    undecided: list[tuple[int, Rungs, Ints, Floats]] = []
    order = np.argsort(groups, kind="stable")
    for group, members in enumerate(np.split(order, np.cumsum(np.bincount(groups))[:-1])):
        used = np.flatnonzero(mixture.group == group)
        options = np.stack([rounds[index][:, members] for index in mixture.round[used]])
        chosen[:, members] = options[0]
        if not len(split := np.flatnonzero((options != options[0]).any(axis=(0, 1)))):
            continue
        part = problem.take(members[split])
        totals = [part.sparse_totals(option[:, split]) for option in options]
        usage, rows = np.stack([own.usage for own in totals]), totals[0].rows[0]
        errors = (usage - np.tensordot(mixture.share[used], usage, axes=1)) * row_weights[rows]
        for at, e in enumerate(split):
            undecided.append((members[e], options[..., e], rows, errors[:, at]))

    drift = np.zeros(len(row_weights))
    undecided.sort(key=lambda entry: -np.abs(entry[3]).max())
    for item, options, rows, errors in undecided:
        problem.clock.check()
        pick = np.argmin(((drift[rows] + errors) ** 2).sum(axis=1))
        chosen[:, item] = options[pick]
        np.add.at(drift, rows, errors[pick])
    return chosen
