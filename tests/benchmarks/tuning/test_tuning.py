import json
import sys
from pathlib import Path

import pytest

from benching import ship, write
from gridmaint.benchmarks import tune
from gridmaint.benchmarks.tuning.spaces import Choice, Range, fitted, parse_space, search
from gridmaint.instances import InputError, InputWarning, generate, save

pytest.importorskip("optuna")
INSTANCES = [generate(8, horizon=2, seed=seed, name=f"n{seed}") for seed in range(3)]
# It finds good plans only with a high `effort`, and none at all in the mode "broken".
PLUGIN = """\
    from gridmaint.heuristics import NoPlanFound, lagrange
    def solve(instance, rng, tracker, effort=0.1, mode="fine"):
        with open("calls", "a") as log:
            print(instance.name, effort, file=log)
        if mode == "broken":
            raise NoPlanFound
        if effort > 0.6:
            return lagrange(instance, rng, tracker, iterations=10)
        return instance.arrays.multiplier.argmin(axis=1)[[instance.arrays.kind] * 2]
    """


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ship(monkeypatch, *INSTANCES)


def test_tuning_finds_the_good_region_tests_on_what_it_has_not_seen_and_resumes(cli):
    write({"my.py": PLUGIN})
    for instance in INSTANCES:
        save(instance, f"{instance.name}.json")
    space = ["effort=0..1", "mode=fine|broken"]
    first = tune("my.py:solve", INSTANCES, space, out="tuning", trials=12, seeds=2, jobs=1)
    assert first.default == {"effort": 0.1, "mode": "fine"}
    assert (first.best["effort"] > 0.6, first.best["mode"]) == (True, "fine")
    assert 0 in first.trials["plans"].tolist()
    (held_out,) = first.test.instances.index
    assert sorted([held_out, *first.tuned_on]) == ["n0", "n1", "n2"]
    assert (first.tuned_seeds, first.test.study["seeds"]) == ([0, 1], [2, 3])
    calls = Path("calls").read_text().splitlines()
    assert sum(call.startswith(held_out) for call in calls) == 4

    command = "tune", "my.py:solve", "n0.json", "n1.json", "n2.json", "--seeds", 2, "--jobs", 1
    finished = cli(*command, "--space", space[0], "--space", space[1], "--trials", 13, "--json")
    found = json.loads(finished.out)
    assert (finished.status, found["best"], found["test"]["wins"]) == (0, first.best, 1)
    assert found["test"]["tuned"]["mean_gap"] < found["test"]["default"]["mean_gap"]
    assert len(Path("calls").read_text().splitlines()) == len(calls) + 4
    assert json.loads(Path("tuning/tuning.json").read_text()) == found
    assert len(Path("tuning/trials.csv").read_text().splitlines()) == 1 + 14


def test_the_defaults_stay_unless_a_trial_beats_them_and_the_test_suite_is_not_tuned_on():
    options = {"out": "out", "trials": 2, "seeds": 1, "jobs": 1, "test": INSTANCES[1:]}
    with pytest.warns(InputWarning, match="1 of the instances are in the test suite too"):
        tuning = tune("bsa,iterations=0", INSTANCES[:2], "patience=1..9", **options)
    assert (tuning.best, tuning.tuned_on) == (tuning.default, ["n0"])


def test_ranges_are_whole_fractional_or_logarithmic_as_the_parameter_is():
    space = parse_space(["n=1..4", "x=0..1", "t=1e-6..1.0", "c=true|1|a..b"])
    space, seen = fitted(space, {"n": 2, "x": 0.5}), []
    assert space["c"] == Choice((True, 1, "a..b"))
    assert space["x"] == Range(0.0, 1.0)
    search(space, lambda values: seen.append(values) or 0.0, {}, 10, seed=0)
    assert seen.pop(0) == {}
    assert {type(values["n"]) for values in seen} == {int}
    assert any(0 < values["x"] < 1 for values in seen)
    assert 1e-6 <= min(values["t"] for values in seen) < 1e-3


def test_the_search_learns_from_the_defaults():
    def tried(start):
        seen = []
        search(
            parse_space("x=0.0..1.0"), lambda v: seen.append(v["x"]) or -(v == start), start, 25, 0
        )
        return sum(abs(x - start["x"]) < 0.1 for x in seen[11:])

    assert min(tried({"x": 0.15}), tried({"x": 0.85})) >= 4


@pytest.mark.parametrize(
    ("space", "options", "message"),
    [
        ("cooling", {}, "write name=low..high"),
        ("cooling=0.5", {}, "write name=low..high"),
        ("cooling=1..0", {}, "the lower one first"),
        ("cooling=0..inf", {}, "two finite numbers"),
        (["cooling=0..1", "cooling=0|1"], {}, "given twice"),
        ([], {}, "nothing to tune"),
        ("coolin=0..1", {}, "did you mean 'cooling'"),
        ("cooling=0..2", {}, "from 0 to 1"),
        ("iterations=1.5..9", {}, "whole number"),
        ("cooling=0..1", {"trials": 0}, "trials: must be"),
        ("cooling=0..1", {"test": INSTANCES}, "another to test on"),
    ],
)
def test_a_bad_request_is_refused_before_any_run(space, options, message):
    with pytest.raises(InputError, match=message):
        tune("bsa", INSTANCES, space, out="out", on_progress=pytest.fail, **options)


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    with pytest.raises(InputError, match=r'pip install "gridmaint\[tune\]"'):
        tune("bsa", INSTANCES, "cooling=0..1", out="out")
