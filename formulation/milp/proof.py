"""Solving a MILP to an answer that the evaluator accepts."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...instances.arrays import Floats, Ints, Plan
from ..evaluator import Violation
from ..incumbent import Incumbent
from ..result import OPTIMALITY_TOLERANCE, relative_gap
from .highs import Program, SolverError, solve_program

ROW_SCALE = 1e3
"""The size of a coupling row's limit as HiGHS sees it."""
COST_SCALE = 1e4
"""The size of the objective as HiGHS sees it."""
_LOOSENINGS = (3e-6, 3e-5)


class Encoding(NamedTuple):
    program: Program
    coupling_rows: Ints
    decode: Callable[[Floats], Plan]
    tallies: Callable[[int], list[Ints]]
    """For a coupling row, sets of integer columns whose sums decide how much of it is used:
    a solution with no sum lower than another's uses at least as much."""


def prove(encoding: Encoding, incumbent: Incumbent, cutoff: float = math.inf) -> None:
    """Solve a program that holds every plan cheaper than `cutoff`.

    HiGHS's feasibility tolerance is looser than ours. Tightening it gives false optima, and
    tightening the limit may cut off the true one. So a plan that is over by a hair is excluded,
    with all that are worse in the same way, and the program is solved again.
    """
    program = encoding.program
    columns = len(program.cost)
    size = min(incumbent.cost, incumbent.bound or math.inf)
    if not 0 < size < math.inf:
        size = abs(program.offset) + np.abs(program.cost).max(initial=0.0) or 1.0

    def record_bound(bound: float) -> None:
        # Much smaller than the scale, it would be lost in HiGHS's absolute tolerances.
        if bound >= size / 1000:
            incumbent.prove(min(cutoff, bound))

    loosenings = iter(_LOOSENINGS)
    while True:
        try:
            outcome = solve_program(
                program,
                incumbent.clock,
                unit=size / COST_SCALE,
                options={"mip_rel_gap": 0.9 * incumbent.gap / (1 + incumbent.gap)},
                on_solution=lambda solution: incumbent.offer(encoding.decode(solution[:columns])),
                on_bound=record_bound,
                enough=lambda: incumbent.closed,
            )
        except SolverError:
            if (amount := next(loosenings, None)) is None:
                raise
            program = _loosen(program, encoding.coupling_rows, amount)
            continue
        record_bound(outcome.bound)
        if incumbent.closed or not outcome.finished or outcome.solution is None:
            return
        evaluation = incumbent.offer(encoding.decode(outcome.solution[:columns]))
        value = incumbent.objective(evaluation)
        if not evaluation.feasible:
            row = _row_of(evaluation.violations[0], incumbent.instance.horizon)
            program = _exclude(program, encoding.tallies(row), outcome.solution)
        elif 0 < value < size / 10:
            size = value
        elif _left_open(value, outcome.bound, incumbent.gap) and (amount := next(loosenings, None)):
            program = _loosen(program, encoding.coupling_rows, amount)
        else:
            return


def equal_coefficients(columns: Ints, coefficients: Floats) -> list[Ints]:
    """The tallies of a row whose columns are all integer and whose coefficients are positive."""
    order = np.argsort(coefficients)
    steps = np.diff(coefficients[order]) > 1e-13 * coefficients[order][1:]
    return np.split(columns[order], np.flatnonzero(steps) + 1)


def _row_of(violation: Violation, horizon: int) -> int:
    return violation.year - 1 + (horizon if violation.kind == "budget" else 0)


def _left_open(cost: float, bound: float, gap: float) -> bool:
    return relative_gap(cost, bound) > max(gap, OPTIMALITY_TOLERANCE)


def _loosen(program: Program, rows: Ints, amount: float) -> Program:
    """At the edge of its tolerance HiGHS may take a plan and later disown it, ending in an error
    or an open gap. With looser rows it returns that plan, which can then be excluded."""
    row_upper = program.row_upper.copy()
    row_upper[rows] += amount * ROW_SCALE
    return replace(program, row_upper=row_upper)


def _exclude(program: Program, tallies: list[Ints], solution: Floats) -> Program:
    """Demand that at least one tally falls below its value in `solution`."""
    active = [(tally, count) for tally in tallies if (count := np.rint(solution[tally]).sum()) > 0]
    switches = len(program.cost) + np.arange(len(active))
    any_row = len(program.row_upper) + len(active)
    rows, columns, values, limits = [program.row], [program.column], [program.value], []
    for at, (tally, count) in enumerate(active):
        # sum(tally) ≤ count − 1 if the switch is on, and ≤ its greatest value otherwise.
        greatest = program.upper[tally].sum()
        rows.append(np.append(np.full(len(tally) + 1, len(program.row_upper) + at), any_row))
        columns.append(np.append(tally, [switches[at]] * 2))
        values.append(np.append(np.ones(len(tally)), [greatest - count + 1, -1.0]))
        limits.append(greatest)
    zeros = np.zeros(len(active))
    return replace(
        program,
        cost=np.append(program.cost, zeros),
        lower=np.append(program.lower, zeros),
        upper=np.append(program.upper, zeros + 1),
        integer=np.append(program.integer, np.ones(len(active), dtype=np.int64)),
        row=np.concatenate(rows),
        column=np.concatenate(columns),
        value=np.concatenate(values),
        row_lower=np.append(program.row_lower, np.full(len(active) + 1, -np.inf)),
        row_upper=np.append(program.row_upper, [*limits, -1.0]),
    )
