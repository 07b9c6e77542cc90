"""From a mixture of schedules to one schedule per item."""

from collections.abc import Sequence

import numpy as np

from ...instances.arrays import Floats, Ints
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
    undecided: list[tuple[int, Rungs, Floats]] = []
    for group in np.unique(mixture.group):
        members, used = np.flatnonzero(groups == group), mixture.group == group
        options = np.stack([rounds[index][:, members] for index in mixture.round[used]])
        chosen[:, members] = options[0]
        split = np.flatnonzero((options != options[0]).any(axis=(0, 1)))
        part = problem.take(members[split])
        usage = np.stack([part.totals(option[:, split]).usage for option in options])
        errors = (usage - np.tensordot(mixture.share[used], usage, axes=1)) * row_weights
        undecided += [(members[e], options[..., e], errors[:, at]) for at, e in enumerate(split)]

    drift = np.zeros(len(row_weights))
    undecided.sort(key=lambda entry: -np.abs(entry[2]).max())
    for item, options, errors in undecided:
        problem.clock.check()
        pick = np.argmin(((drift + errors) ** 2).sum(axis=1))
        chosen[:, item] = options[pick]
        drift += errors[pick]
    return chosen
