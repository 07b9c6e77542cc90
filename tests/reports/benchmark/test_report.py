from xml.etree import ElementTree

import numpy as np
import pytest

from gridmaint.benchmarks import bench, gate
from gridmaint.instances import load
from gridmaint.reports import write_gate_junit, write_gate_markdown, write_report
from gridmaint.reports.benchmark.figures import benchmark_charts
from gridmaint.reports.benchmark.report import BenchmarkReport
from gridmaint.reports.common.drawing import look
from support import HOSTILE_NAMES, stored_results

RISING = [[0.001 * n] for n in range(1, 11)]


@pytest.mark.parametrize(
    ("gaps", "options", "headline"),
    [
        ({"a": RISING, "b": np.divide(RISING, 2)}, {}, "b is best, with a mean gap of 0.275%."),
        (
            {"a": [[0.01]], "b": [[0.02]]},
            {},
            "a leads, with a mean gap of 1.000%, but that could be",
        ),
        ({"a": RISING, "b": RISING}, {}, "a and b tie"),
        ({"a": [[0], [None]], "b": [[0.1], [0.1]]}, {}, "b leads"),
        ({"a": [[0.01]]}, {"bound": True}, "a has a mean gap of at most 1.000%."),
        ({"a": [[None]]}, {}, "No run could be scored."),
    ],
)
def test_the_answer_claims_no_more_than_the_data_show(tmp_path, gaps, options, headline):
    assert BenchmarkReport(stored_results(tmp_path, gaps, **options)).answer.headline.startswith(
        headline
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "gaps",
    [{"a": [[0]]}, {"a": [[None]]}, {"a": [[0.5, 0.1]], "b": [[None, None]]}],
    ids=["one optimal run", "one failed run", "a method that always fails"],
)
def test_degenerate_results_still_give_a_report(tmp_path, gaps):
    page = write_report(stored_results(tmp_path, gaps)).read_text(encoding="utf-8")
    assert ("it &lt;broke&gt;" in page) == (None in np.ravel(list(gaps.values())))
    assert ">nan" not in page


def test_figures_and_tables_are_saved_and_stale_ones_removed(tmp_path):
    write_report(stored_results(tmp_path, {"a": [[None]]}))
    page = write_report(stored_results(tmp_path, {"a": RISING}, bound=True)).read_text(
        encoding="utf-8"
    )
    assert "≤ 0.550%" in page
    assert (
        len(list(tmp_path.glob("figures/*.pdf"))) == len(list(tmp_path.glob("figures/*.svg"))) == 6
    )
    tables = {
        f"{n}.{suffix}"
        for n in ("gaps", "statistics", "instances")
        for suffix in ("csv", "md", "tex")
    }
    assert {path.name for path in tmp_path.glob("tables/*")} == tables


def test_a_method_looks_the_same_in_every_curve_and_unlike_the_others(tmp_path):
    methods = [f"m{n}" for n in range(12)]
    results = stored_results(
        tmp_path, {m: np.multiply(RISING, 12 - n) for n, m in enumerate(methods)}
    )
    curves = [chart for chart in benchmark_charts(results, 0.01) if chart.figure.legends]
    assert len(curves) == 4
    for chart in curves:
        lines = chart.figure.axes[0].lines
        assert [line.get_color() for line in lines] == [look(n)["color"] for n in range(12)]
        assert {line.get_drawstyle() for line in lines} == {"steps-post"}
    assert len({str(look(n)) for n in range(12)}) == 12


def test_published_costs_appear_for_unchanged_scenarios_only(tmp_path):
    scenario = load("case1-h3-fec0.55-j10")
    changed = scenario.replace(name="case1-h3-fec0.55-j15", fec_limit=0.6)
    results = bench([scenario, changed], "x=bsa,iterations=0", out=tmp_path, seeds=1)
    (row,) = {table.name: table for table in BenchmarkReport(results).tables}[
        "published-costs"
    ].rows
    assert [row[0].text, row[1].text, row[2].text[-1], row[3].text] == [
        scenario.name,
        "14.2356",
        "*",
        "14.3657",
    ]


def test_the_gate_in_markdown_and_junit(tmp_path):
    label = HOSTILE_NAMES[0]
    before = stored_results(tmp_path / "before", {label: RISING, "same": RISING})
    verdict = gate(
        before, stored_results(tmp_path / "after", {label: np.add(RISING, 0.5), "same": RISING})
    )
    write_gate_markdown(verdict, tmp_path / "gate.md")
    write_gate_junit(verdict, tmp_path / "gate.xml")
    summary = (tmp_path / "gate.md").read_text(encoding="utf-8")
    assert "| i9 | 1.000% | 51.000% | +50.000 |" in summary
    assert "<b>" not in summary
    cases = ElementTree.parse(tmp_path / "gate.xml").iter("testcase")
    assert {case.get("name"): len(case) for case in cases} == {label: 1, "same": 0}


def test_a_ranking_of_the_thesis_methods_says_what_it_depends_on(tmp_path):
    results = stored_results(tmp_path, {"a": RISING, "b": RISING})
    assert BenchmarkReport(results).caveat == ""
    results.study["methods"][0] |= {"name": "agh", "parameters": {"timing": "earliest"}}
    report = BenchmarkReport(results)
    assert "the parameter timing of agh" in report.caveat
    (row,) = {table.name: table for table in report.tables}["readings"].values()[1:]
    assert row[:3] == ["a", "timing", "earliest"]
    results.study["methods"][0]["ours"] = False  # A user's function of the same name.
    assert BenchmarkReport(results).caveat == ""
