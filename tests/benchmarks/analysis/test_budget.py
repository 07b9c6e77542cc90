import math
from dataclasses import replace

import pytest

from gridmaint.benchmarks.analysis.budget import at_budget
from gridmaint.instances import InputError
from support import stored_results


@pytest.fixture
def results(tmp_path):
    """A run has twice its final cost after 1 s and its final cost after 2 s, and ends after 4 s."""
    return stored_results(tmp_path, {"a": [[0]], "b": [[0.25]], "c": [[None]]}, seconds=4)


@pytest.mark.parametrize(
    ("seconds", "gaps", "statuses"),
    [
        (0.5, [math.nan] * 2, ["unknown", "unknown"]),
        (1, [1, 1.5], ["feasible", "feasible"]),
        (3, [0, 0.25], ["optimal", "feasible"]),
    ],
)
def test_each_run_counts_with_its_best_plan_by_then(results, seconds, gaps, statuses):
    runs = at_budget(results, seconds).runs
    assert runs["gap"].tolist() == pytest.approx([*gaps, math.nan], nan_ok=True)
    assert runs["status"].tolist() == [*statuses, "failed"]
    assert (runs["seconds"].max(), runs["timed"].tolist()) == (seconds, [True, True, False])


def test_a_budget_that_no_run_used_up_changes_nothing(results):
    assert at_budget(results, 4).runs.to_csv() == results.runs.to_csv()


@pytest.mark.parametrize(("seconds", "proved"), [(2.5, False), (3.5, True)])
def test_a_proof_and_its_bound_count_only_from_their_moment_on(results, seconds, proved):
    columns = ["bound", "proved", "seconds_to_proof"]
    results.runs.loc[0, columns] = 100.0, True, 3.0
    run = at_budget(results, seconds).runs.iloc[0]
    assert (run["gap"], run["proved"], run["bound"] == 100) == (0, proved, proved)
    assert run["status"] == ("optimal" if proved else "feasible")


def test_an_earlier_cost_that_came_without_a_plan_is_unverified(results):
    results = replace(results, bare_traces=frozenset([1]))
    assert at_budget(results, 1).runs["verified"].tolist() == [True, False, True]
    assert at_budget(results, 3).runs["verified"].all()


@pytest.mark.parametrize("seconds", [0, -1, math.nan, math.inf])
def test_a_budget_must_be_a_positive_number(results, seconds):
    with pytest.raises(InputError, match="seconds above 0"):
        at_budget(results, seconds)
