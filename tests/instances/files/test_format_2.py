"""Areas, durations and commitments in every kind of file."""

import json
import math
import re

import pytest
from hypothesis import given, settings

from edits import refusal_of_edit
from gridmaint.instances import Area, Commitment, InputError, Tie, load, save
from networks import meshed, two_areas
from support import ROOT, example, seeds

FORMS = ["instance.json", "instance.xlsx", "instance"]
each_form = pytest.mark.parametrize("name", FORMS)


def with_first(part, **changes):
    first, *others = getattr(example(), part)
    return {part: [first._replace(**changes), *others]}


NEW = [
    {"dec_limit": 1, "repair_hours": 2},
    {"repair_hours": 0},
    {"switching_hours": 0},
    {"fec_limit": None, "budget": 3},
    {"ties": [Tie("B")]},
    {"commitments": [Commitment("c1", 3, "none")]},
    {"areas": [Area("NA")], **with_first("sections", area="NA")},
    with_first("sections", device="switch"),
    with_first("types", repair_hours=0),
    with_first("equipment", repair_hours=0),
]


@each_form
def test_the_stored_samples_open(name):
    stored = load(ROOT / "tests/stored/format-2" / name)
    assert (stored, stored.digest) == (two_areas(), "3cd6fa6acdc799a3c51c02ed0b9733ea")


@each_form
@settings(max_examples=20)
@given(seeds)
def test_the_round_trip_is_exact(tmp_path, name, seed):
    save(meshed(seed), tmp_path / name)
    assert load(tmp_path / name) == meshed(seed)


@pytest.mark.filterwarnings("error")
@each_form
def test_each_feature_survives_on_its_own(tmp_path, name):
    for changes in NEW:
        save(example(**changes), tmp_path / name)
        assert load(tmp_path / name) == example(**changes)


def test_each_feature_changes_the_format_and_the_digest():
    instances = [example(**changes) for changes in NEW]
    assert {instance.format for instance in instances} == {2}
    assert len({instance.digest for instance in [example(), *instances]}) == len(NEW) + 1


def test_defaults_spelled_out_leave_an_instance_in_format_1(tmp_path):
    instance = example(switching_hours=1, ties=[], **with_first("sections", device="protective"))
    save(instance, tmp_path / "net.json")
    assert instance.digest == example().digest
    assert json.loads((tmp_path / "net.json").read_text())["format"] == 1


def test_format_1_is_written_as_it_was_released(tmp_path):
    stored = ROOT / "tests/stored/format-1"
    instance = load(stored / "instance.json")
    save(instance, tmp_path / "instance.json")
    save(instance, tmp_path / "instance")
    written = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert len(written) == 5
    for path in written:
        assert path.read_text() == (stored / path.relative_to(tmp_path)).read_text()


@each_form
@pytest.mark.parametrize("points", [1, 2, 4000])
def test_a_location_is_saved_and_is_no_part_of_the_digest(tmp_path, name, points):
    line = [(-52 - math.sqrt(n) / 999, -28 + 1 / (n + 3)) for n in range(points)]
    located = example(**with_first("equipment", location=line))
    save(located, tmp_path / name)
    assert load(tmp_path / name).equipment[0].location == tuple(line)
    assert located != example()
    assert located.digest == example().digest


@pytest.mark.filterwarnings("error")
def test_saving_over_a_folder_leaves_nothing_of_the_earlier_instance(tmp_path):
    save(two_areas(), tmp_path)
    save(example(), tmp_path)
    assert load(tmp_path) == example()


def test_a_table_too_long_for_a_sheet_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("gridmaint.instances.files.table_writer.SHEET_ROWS", 20)
    with pytest.raises(InputError, match="the ties need more than the 20 rows"):
        save(two_areas(ties=[Tie("B")] * 20), tmp_path / "net.xlsx")


def test_the_caller_may_set_the_dec_limit():
    assert load(two_areas(), dec_limit=2).arrays.dec_limit.tolist() == [2, 2, 2]
    with pytest.raises(InputError, match="repair_hours: a DEC limit needs a repair time"):
        load(example(), dec_limit=2)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (["sections", 0, "area"], "nort", r"\(id 'A'\): unknown area 'nort'; did you mean 'north'"),
        (["sections", 2, "area"], "north", r"\[2\]\.area \(id 'C'\): only a feeder's head"),
        (["sections", 3, "area"], None, r"areas\[1\]\.id: .*no customers, as no head names it"),
        (["sections", 1, "device"], "fuse", r"\[1\]\.device.*'protective' or 'switch'"),
        (["areas", 0, "dec_limit"], [1, 2], r"areas\[0\]\.dec_limit.*has 2 values"),
        (["areas", 0, "fec_limit"], -1, r"areas\[0\]\.fec_limit.*negative"),
        (["areas", 0, "declimit"], 1, "unknown key; did you mean 'dec_limit'"),
        (["ties", 0, "to"], "Z", r"ties\[0\]\.to: unknown section 'Z'"),
        (["ties", 1, "from"], None, r"ties\[1\]\.from: a tie needs a section"),
        (["ties", 0, "form"], "A", "unknown key; did you mean 'from'"),
        (["commitments", 0, "equipment"], "c", r"\[0\]\.equipment: unknown equipment 'c'"),
        (["commitments", 0, "level"], "full", r"\[0\]\.level: type 'cable' has no level 'full'"),
        (["commitments", 1, "year"], 4, r"\[1\]\.year: year 4 is past the horizon of 3"),
        (["commitments", 1, "year"], 0, "years count from 1"),
        (["commitments", 1, "year"], "2", "must be a number"),
        (
            ["commitments", 1],
            {"equipment": "c1", "year": 1, "level": "preventive"},
            r"\[1\]\.level: 'c1' is committed to both 'none' and 'preventive' in year 1",
        ),
        (["equipment", 0, "location"], [[1, 2, 3]], r"location \(id 'c1'\): must be a list of"),
        (["equipment", 0, "location"], [[1, math.nan]], "not a finite point"),
        (["equipment", 0, "repair_hours"], -1, "repair_hours.*negative"),
        (["types", 0, "repair_hours"], "5h", "repair_hours.*must be a number"),
        (["switching_hours"], -1, "switching_hours: must not be negative"),
    ],
)
def test_a_fault_gets_one_line_with_file_place_and_cause(tmp_path, place, value, message):
    save(two_areas(), path := tmp_path / "net.json")
    assert re.search(f"net.json.*{message}", refusal_of_edit(path, place, value))


def test_an_area_needs_customers():
    sections = [s._replace(customers=0) if s.id in "DE" else s for s in two_areas().sections]
    with pytest.raises(InputError, match="'São José' has no customers, so its indices"):
        two_areas(sections=sections)


def test_each_missing_repair_time_is_named():
    with pytest.raises(InputError) as caught:
        two_areas(repair_hours=None, dec_limit=None)
    assert "types[1].repair_hours: a DEC limit needs" in str(caught.value)
    assert "item 't1' has none" in str(caught.value)
    assert "section 'B' has a base rate" in str(caught.value)


def test_some_limit_is_needed():
    assert two_areas(fec_limit=None, dec_limit=None, budget=None).arrays.fec_limit[0] == math.inf
    with pytest.raises(InputError, match="fec_limit: is needed where no other limit is given"):
        example(fec_limit=None)


def test_a_commitment_may_be_repeated_and_a_tie_written_from_outside():
    sample = two_areas()
    ties = [Tie("C", "E"), Tie(None, "B")]
    assert two_areas(commitments=sample.commitments * 2, ties=ties) == sample
