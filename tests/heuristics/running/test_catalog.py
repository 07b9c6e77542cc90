import ast
import inspect
from dataclasses import fields
from itertools import pairwise

import pytest

from gridmaint.heuristics import solve
from gridmaint.heuristics.running.catalog import BUILT_IN, READINGS
from gridmaint.instances import InputError
from support import example, exhaustive_optimum


def documented(shape):
    """The fields that a string follows, in the class or its bases."""
    for owner in shape.__mro__[:-1]:
        for line, after in pairwise(ast.parse(inspect.getsource(owner)).body[0].body):
            if isinstance(line, ast.AnnAssign) and isinstance(after, ast.Expr):
                yield line.target.id


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_parameter_is_documented_where_it_is_declared(name):
    shape = BUILT_IN[name].parameters
    declared = {entry.name for entry in fields(shape)}
    assert set(documented(shape)) == declared >= set(READINGS.get(name, ()))


def test_the_exact_method_takes_its_threads_as_a_parameter():
    assert solve(example(), "exact,jobs=1").cost == pytest.approx(exhaustive_optimum(example()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("exact,jobs=0", "jobs: must be from 1"),
        ("exact,scheduler=8786", "must be an address"),
        ("agh,local_search=tabu", "one of pairs, bps, bls, bsa"),
        ("bps,iterations=none", "a whole number of 0 or more, not None"),
    ],
)
def test_a_bad_value_is_bad_input(text, message):
    with pytest.raises(InputError, match=message):
        solve(example(), text)
