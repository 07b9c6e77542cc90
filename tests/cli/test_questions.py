"""The questions beside the least cost, and what `check` makes of their files."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from gridmaint.instances import Area, save
from plan_samples import many_areas


def json_of(cli, *command, status=0):
    finished = cli(*command, "--json")
    assert finished.status == status, finished.err
    return json.loads(finished.out)


def tampered(name, **changes):
    Path("tampered.json").write_text(json.dumps(json.loads(Path(name).read_text()) | changes))
    return "tampered.json"


def test_a_confident_result_states_its_lowered_limits_and_passes_check(cli):
    save(many_areas(1, items=60).replace(areas=[Area("area 0", 11)]), "net.json")
    outputs = "--out", "sure.json", "--out", "sure.xlsx"
    status, out, _ = cli("solve", "net.json", "--confidence", "90%", "--gap", "1%", *outputs)
    stored = json.loads(Path("sure.json").read_text())
    lowered = np.broadcast_to(stored["solved_limits"]["areas"]["area 0"]["fec_limit"], 3)
    assert (status, max(stored["risk"][0]["chance"]) <= 0.1, max(lowered) < 11) == (0, True, True)
    assert f"{lowered[0]:.4f}" in out.partition("Lowered limits")[2]
    _, row = openpyxl.load_workbook("sure.xlsx")["lowered"].values
    assert row[2:] == pytest.approx(tuple(lowered))

    checked = json_of(cli, "check", "net.json", "sure.json")
    assert ("lowered limits" in checked["notes"][-1], checked["risk"]) == (True, stored["risk"])
    for lie in ({"confidence": 0.99}, {"lagrangian_bound": 2 * stored["cost"]}):
        refuted = json_of(cli, "check", "net.json", tampered("sure.json", **lie), status=1)
        assert len(refuted["false_claims"]) == 1
