"""The whole model on HiGHS and on a real CBC, and on stand-ins for a solver that misleads."""

import os
import re
import shutil

import pytest
from pyomo.opt import SolverResults, TerminationCondition

from enumeration import least_cost, tiny_ageing
from gridmaint.formulation.milp import any_solver
from gridmaint.formulation.milp.any_solver import require_solver, solve_milp, solver_version
from gridmaint.instances import InputError, load
from support import THESIS_OPTIMA, rescaled

INSTANCE = load("case1-h3-fec0.55-j10")
OPTIMUM = THESIS_OPTIMA[INSTANCE.name]
needs_cbc = pytest.mark.skipif(
    not (shutil.which("cbc") or os.environ.get("CI")), reason="CBC is not installed"
)
solvers = pytest.mark.parametrize("solver", ["highs", pytest.param("cbc", marks=needs_cbc)])


@solvers
@pytest.mark.parametrize(("formulation", "money"), [("lattice", 1e-7), ("counts", 1e6)])
def test_it_proves_the_optimum_in_any_units(solver, formulation, money, capfd):
    result = solve_milp(rescaled(INSTANCE, money, 1), solver=solver, formulation=formulation)
    assert (result.status, result.cost) == ("optimal", pytest.approx(money * OPTIMUM))
    assert 0.9 * result.bound < result.root_bound <= result.bound <= result.cost
    assert result.nodes >= 0
    assert 0 < result.seconds_to_proof <= result.seconds
    assert capfd.readouterr() == ("", "")


@solvers
def test_it_equals_exhaustive_search(solver):
    optima = []
    for seed in range(12):
        optima.append(least_cost(instance := tiny_ageing(seed, most_plans=500)))
        result = solve_milp(instance, solver=solver, seed=seed)
        assert result.status == ("infeasible" if optima[-1] is None else "optimal")
        assert result.cost == pytest.approx(optima[-1])
    assert None in optima


@solvers
def test_a_wide_gap_is_not_called_optimal(solver):
    result = solve_milp(INSTANCE, solver=solver, formulation="counts", gap=0.05)
    assert (result.status, result.stopped_by) == ("feasible", None)
    assert result.bound <= OPTIMUM <= result.cost <= 1.05 * result.bound


@solvers
def test_a_run_that_is_stopped_proves_no_more_than_it_has(solver):
    instance = load("case1-h5-fec0.55-j10")
    result = solve_milp(instance, solver=solver, formulation="mccormick", time_limit=0.5)
    assert result.status in ("feasible", "unknown")
    assert (result.stopped_by, result.seconds_to_proof) == ("time", None)
    assert result.bound < THESIS_OPTIMA[instance.name]


@needs_cbc
def test_the_solver_gets_its_own_options(monkeypatch):
    run, seen = any_solver._run, []
    monkeypatch.setattr(any_solver, "_run", lambda *given: seen.append(run(*given)) or seen[-1])
    solve_milp(INSTANCE, solver="cbc", time_limit=100, gap=0.25, seed=6)
    for line in "ratioGap was changed from 0 to 0.18", "from -1 to 7", "seconds was changed":
        assert line in seen[0][1]


@needs_cbc
@pytest.mark.parametrize("stopped", [False, True])
def test_infeasible_is_not_believed_of_a_stopped_run_or_against_a_known_plan(monkeypatch, stopped):
    def run(*_):
        answer = SolverResults()
        answer.solver.termination_condition = TerminationCondition.infeasible
        monkeypatch.setattr(any_solver.Clock, "expired", stopped)
        return answer, ""

    monkeypatch.setattr(any_solver, "_run", run)
    result = solve_milp(INSTANCE.replace(budget=6 if stopped else None), solver="cbc")
    assert (result.status, result.stopped_by) == ("unknown", "time" if stopped else None)
    assert stopped or "calls the model infeasible, but it has a plan" in result.message


@needs_cbc
def test_a_solutions_own_value_is_no_bound_unless_the_solver_finished(monkeypatch):
    real = any_solver._run

    def run(*given):
        answer, _ = real(*given)
        answer.solver.termination_condition = TerminationCondition.feasible
        answer.problem.lower_bound = answer.problem.upper_bound
        return answer, ""

    monkeypatch.setattr(any_solver, "_run", run)
    result = solve_milp(INSTANCE, solver="cbc")
    assert (result.status, result.bound) == ("feasible", 0)
    assert result.message == "cbc ended as 'feasible' without proving the gap"


@pytest.mark.parametrize("name", ["no_such_solver", "_mock_cbc", "", 3])
def test_a_missing_solver_is_refused_with_those_that_there_are(name, capfd):
    with pytest.raises(InputError, match=f"no solver {name!r} on this machine; it finds highs"):
        require_solver(name)
    assert capfd.readouterr() == ("", "")


@solvers
def test_it_tells_the_solvers_version(solver):
    assert re.fullmatch(r"\d+\.\d+\.\d+", solver_version(solver))
    assert solver_version("no_such_solver") == ""
