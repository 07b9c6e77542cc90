import itertools
import json

import numpy as np
import pytest

from gridmaint.benchmarks import assert_no_regression, gate, write_baseline
from gridmaint.benchmarks.regression import examine
from gridmaint.instances import InputError
from support import stored_results


def noisy(seed):
    return np.random.default_rng(seed).gamma(4, 0.003, (20, 5))


@pytest.fixture
def made(tmp_path):
    numbers = itertools.count()
    return lambda gaps, **options: stored_results(tmp_path / str(next(numbers)), gaps, **options)


@pytest.fixture
def baseline(made, tmp_path):
    write_baseline(made({"m": noisy(0)}), tmp_path / "baseline.json")
    return tmp_path / "baseline.json"


def test_the_same_costs_pass_on_a_slower_machine_with_a_weaker_bound(made, baseline):
    assert_no_regression(baseline, made({"m": noisy(0)}, seconds=50, bound=True, reference=80.0))


def test_other_seeds_pass_and_a_gain_is_noticed(made, baseline):
    other, better = (gate(baseline, made({"m": noisy(1) / k}, first_seed=5)) for k in (1, 2))
    assert [(v.passed, v.methods[0].improved) for v in (other, better)] == [
        (True, False),
        (True, True),
    ]


def test_half_a_point_everywhere_fails(made, baseline):
    with pytest.raises(
        AssertionError, match=r"m: the mean gap rose from 1\.\d+% to 1\.\d+%; worse on i"
    ):
        assert_no_regression(baseline, made({"m": noisy(1) + 0.005}, first_seed=5))


def test_with_the_same_seeds_a_loss_on_a_few_runs_is_seen(made, baseline):
    gaps = noisy(0) + 0.004 * (np.random.default_rng(0).random((20, 5)) < 0.25)
    assert not gate(baseline, made({"m": gaps}))
    assert gate(baseline, made({"m": gaps}, first_seed=5))


def test_one_lucky_seed_counts_once_however_many_instances_it_helps(made):
    before, after = [[0.010, 0.012, 0.014, 0.016, 0.018]], [[0.011, 0.013, 0.015, 0.017, 0.023]]
    assert gate(made({"m": before * 30}), made({"m": after * 30}, first_seed=5))


def test_a_sure_but_tiny_loss_is_let_pass(made):
    before, after = made({"m": [[0.01] * 5] * 9}), made({"m": [[0.0102] * 5] * 9})
    assert gate(before, after).passed
    assert not gate(before, after, tolerance=0).passed


@pytest.mark.parametrize("seeds", [slice(None), 0], ids=["every seed", "one seed"])
def test_a_large_loss_on_one_instance_is_not_averaged_away(made, baseline, seeds):
    gaps = noisy(0) / 4
    gaps[7, seeds] += 0.05 if seeds else 0.4
    (problem,) = gate(baseline, made({"m": gaps})).methods[0].problems
    assert problem.startswith("on i7 the gap rose")


def test_failed_and_missing_runs_fail(made, baseline):
    broken = noisy(0).tolist()
    broken[3][2] = None
    assert "(i3 seed 2): it <broke>" in str(gate(baseline, made({"m": broken})))
    assert "missing from the candidate on i19" in str(gate(baseline, made({"m": noisy(0)[:19]})))
    assert "missing from the candidate" in str(gate(baseline, made({"m": noisy(0)[:, :4]})))
    assert not gate(baseline, made({"m": noisy(0), "new": broken}))


def test_a_method_may_be_left_out_only_on_purpose(made):
    both, one = made({"m": noisy(0), "other": noisy(1)}), made({"m": noisy(0)})
    assert not gate(both, one)
    assert gate(both, one, methods=["m"])


@pytest.mark.parametrize(
    ("label", "options", "message"),
    [
        ("other", {}, "no method ran on the same instance"),
        ("m", {"digest": "edited"}, "have changed"),
        ("m", {"stopped_by": "time"}, "depends on the machine"),
    ],
)
def test_what_cannot_be_compared_gets_no_verdict(made, baseline, label, options, message):
    with pytest.raises(InputError, match=message):
        gate(baseline, made({label: noisy(0) + 0.1}, **options))


def test_a_baseline_must_be_complete_and_well_formed(made, baseline):
    with pytest.raises(InputError, match="needs a plan"):
        write_baseline(made({"m": [[None]]}), baseline)
    document = json.loads(baseline.read_text())
    document["instances"][2]["costs"]["m"][0] = "x"
    baseline.write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"baseline\.json: instances\[2\]\.costs\.m\[0\]"):
        gate(baseline, baseline)


def test_the_p_value_is_that_of_the_exact_permutation_test():
    found = examine([np.array([0.01, 0.02, 0.03])], [np.array([0.04, 0.05, 0.06])], 0, 0)
    assert found.p_value == pytest.approx(1 / 20, abs=0.005)
