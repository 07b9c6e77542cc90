import itertools

import numpy as np
import pytest

from gridmaint.formulation.milp.highs import PLAIN_BRANCHING, new_solver, solve_program
from gridmaint.formulation.milp.program import Program
from gridmaint.formulation.runtime.clock import Clock
from gridmaint.instances import InputError


@pytest.mark.parametrize("options", [{"no_such_option": 1}, {"mip_rel_gap": -1.0}])
def test_an_option_that_highs_refuses_is_not_passed_over(options):
    with pytest.raises(InputError, match=f"does not take the option {next(iter(options))}"):
        new_solver(**PLAIN_BRANCHING, **options)


def test_a_search_that_is_cut_short_reports_its_bound_and_not_its_solution():
    size = np.random.default_rng(0).uniform(1, 2, (3, 14))
    program = Program()
    chosen = program.add_columns(np.ones(14), cost=size.sum(axis=0), integer=1)
    program.add_entries(program.add_rows([np.inf] * 3, lower=9.9)[:, None], chosen, size)
    totals = np.array([*itertools.product((0, 1), repeat=14)]) @ size.T
    optimum = totals[(totals >= 9.9).all(axis=1)].sum(axis=1).min()
    options = {**PLAIN_BRANCHING, "mip_max_improving_sols": 1}
    outcome = solve_program(program, Clock(), unit=1, options=options)
    assert not outcome.finished
    assert outcome.bound <= optimum < program.objective(outcome.solution)
