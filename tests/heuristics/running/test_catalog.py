import inspect
import re
import shutil
from ast import literal_eval
from dataclasses import asdict

import pytest

from gridmaint import heuristics
from gridmaint.heuristics import solve
from gridmaint.heuristics.running.catalog import BUILT_IN, READINGS
from gridmaint.heuristics.running.method import Method
from gridmaint.instances import InputError
from support import example, exhaustive_optimum


@pytest.mark.parametrize("name", sorted(BUILT_IN.keys() & heuristics.__all__))
def test_a_methods_docstring_lists_its_parameters_with_their_true_defaults(name):
    defaults = asdict(BUILT_IN[name].parameters())
    section = inspect.getdoc(getattr(heuristics, name)).split("Other Parameters\n")[1]
    entries = re.findall(r"^(\w[\w, ]*?)(?: : .* default (.*))?$", section.split("\n\n")[0], re.M)
    listed = {key: shown for keys, shown in entries for key in keys.split(", ")}
    assert listed.keys() == defaults.keys() >= READINGS.get(name, {}).keys()
    assert all(literal_eval(shown) == defaults[key] for key, shown in listed.items() if shown)


def test_the_exact_method_takes_its_threads_as_a_parameter():
    assert solve(example(), "exact,jobs=1").cost == pytest.approx(exhaustive_optimum(example()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("exact,jobs=0", "jobs: must be from 1"),
        ("exact,scheduler=8786", "must be an address"),
        ("milp,formulation=count", "did you mean 'counts'"),
        ("agh,local_search=tabu", "one of pairs, bps, bls, bsa"),
        ("bps,iterations=none", "a whole number of 0 or more, not None"),
    ],
)
def test_a_bad_value_is_bad_input(text, message):
    with pytest.raises(InputError, match=message):
        solve(example(), text)


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_milp_proves_the_optimum_on_any_solver(solver):
    if solver == "cbc" and not shutil.which("cbc"):
        pytest.skip("CBC is not installed")
    result = solve(example(), f"mine=milp,solver={solver},formulation=lattice", seed=3)
    assert (result.status, result.method, result.seed) == ("optimal", "mine", 3)
    assert [result.cost, result.bound] == pytest.approx([exhaustive_optimum(example())] * 2, 1e-5)


def test_a_missing_solver_is_refused_when_the_method_is_named():
    with pytest.raises(InputError, match="Pyomo finds no solver 'nonesuch'"):
        Method.of("milp", solver="nonesuch")
