"""Windows will not replace a file that Excel has open. A mock shows what then happens."""

import json
import os
from pathlib import Path

import pytest

from support import stored_results

CASE = "case1-h3-fec0.55-j10"


@pytest.fixture
def hold_open(cli, monkeypatch):
    def hold(name):
        Path(name).write_text("as Excel has it")
        replace = os.replace

        def refusing(source, target):
            if Path(target).name == name:
                raise PermissionError(13, "Access is denied")
            replace(source, target)

        monkeypatch.setattr(os, "replace", refusing)

    return hold


def test_the_plan_goes_beside_an_open_workbook(cli, hold_open):
    hold_open("plan.xlsx")
    for spare in ("plan (2).xlsx", "plan (3).xlsx"):
        status, out, err = cli("solve", CASE, "--json", "--out", "plan.xlsx", "--out", "plan.csv")
        assert (status, json.loads(out)["status"]) == (2, "optimal")
        assert f"is it open in another program? The new file is beside it, as {spare!r}" in err
        assert "wrote plan.xlsx" not in err
        assert [cli("check", CASE, name).status for name in (spare, "plan.csv")] == [0, 0]
    assert Path("plan.xlsx").read_text() == "as Excel has it"


@pytest.mark.parametrize(
    ("command", "held", "other"),
    [
        (f"lowest-fec {CASE} --out a.csv --out b.json", "a.csv", "b.json"),
        (f"frontier {CASE} --points 2 --out a.csv --out b.csv", "a.csv", "b.csv"),
        ("profile t.csv --out a.svg --out b.svg", "a.svg", "b.svg"),
        ("gate runs runs --markdown a.md --junit b.xml", "a.md", "b.xml"),
    ],
)
def test_one_open_file_does_not_cost_the_others(cli, hold_open, command, held, other):
    Path("t.csv").write_text("instance,a,b\np,1,2")
    stored_results(Path("runs"), {"m": [[0.01]]})
    hold_open(held)
    status, out, _ = cli(*command.split())
    assert (status, bool(out), Path(other).exists()) == (2, True, True)
    assert Path(held).with_stem("a (2)").exists()
