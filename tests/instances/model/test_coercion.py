import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from gridmaint.instances import InputError, InputWarning, Section
from networks import meshed, two_areas
from support import ROOT, example

STORED = ROOT / "tests/stored/format-2"
PARTS = ["sections", "types", "equipment", "areas", "ties", "commitments"]
DOCUMENT = json.loads((STORED / "instance.json").read_text(encoding="utf-8"))
FORMS = {
    "dicts": lambda part: DOCUMENT[part],
    "a generator": lambda part: (row for row in DOCUMENT[part]),
    "a table of the dicts": lambda part: pd.DataFrame(DOCUMENT[part]),
    "its rows": lambda part: pd.DataFrame(DOCUMENT[part]).to_dict("records"),
    "its columns": lambda part: pd.DataFrame(DOCUMENT[part]).to_dict("list"),
    "the CSV file": lambda part: pd.read_csv(STORED / f"instance/{part}.csv"),
    "an index": lambda part: pd.read_csv(STORED / f"instance/{part}.csv", index_col=0),
    "nullable types": lambda part: pd.read_csv(STORED / f"instance/{part}.csv").convert_dtypes(),
    "the sheet": lambda part: pd.read_excel(STORED / "instance.xlsx", part, engine="openpyxl"),
    "_asdict": lambda part: [record._asdict() for record in getattr(two_areas(), part)],
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_parts_may_be_dicts_or_pandas_tables(form):
    instance = two_areas(**{part: FORMS[form](part) for part in PARTS})
    assert (instance, instance.digest) == (two_areas(), two_areas().digest)


def test_parts_may_be_tuples_other_objects_or_keyed_by_id():
    sample = example()
    assert sample == example(
        sections={
            "A": {"customers": 200},
            "B": {"parent": "A", "customers": 1100, "base_rate": 0.01},
        },
        types=[(*kind[:3], pd.DataFrame(kind.levels)) for kind in sample.types],
        equipment=[SimpleNamespace(note="", **item._asdict()) for item in sample.equipment],
        ties=None,
        areas=pd.DataFrame(),
    )


@pytest.mark.parametrize("form", [lambda frame: frame, lambda frame: frame.to_dict("records")])
def test_ids_may_be_numbers_that_pandas_turned_into_floats(form):
    sections = pd.DataFrame({"id": [11, 12], "parent": [np.nan, 11], "customers": [5, 7]})
    equipment = pd.DataFrame({"id": [1], "section": [12], "type": ["cable"]})
    instance = example(sections=form(sections), equipment=form(equipment))
    assert instance.sections == (Section("11", None, 5), Section("12", "11", 7))


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ([{"id": "A", "customer": 1}], r"\[0\]\.customer: unknown key; did you mean 'customers'"),
        ([{"id": "A"}], r"sections\[0\]\.customers: this required key is missing"),
        ([{"id": ["A"], "customers": 1}], r"sections\[0\]\.id: must be text"),
        (["A"], r"sections\[0\]: must be a dict or a record Section"),
        ("sections.csv", "sections: must be a list of records or dicts, or a table"),
        ({"id": "A", "customers": 1}, "sections: must be a list"),
        (None, "sections: needs at least one entry"),
        (pd.DataFrame({"id": ["A"], "customers": [1]}), "sections.*lacks the column 'parent'"),
        (
            pd.DataFrame({"id": ["A", "B"], "parent": [None, "A"], "customers": [1, "many"]}),
            "sections, row 1, column 'customers': 'many' is not a number",
        ),
    ],
)
def test_a_part_of_the_wrong_shape_is_refused_with_its_place(sections, message):
    with pytest.raises(InputError, match=message) as caught:
        example(sections=sections)
    assert "row -1" not in str(caught.value)


def test_a_slip_in_a_table_of_types_is_mentioned():
    types = pd.read_csv(STORED / "instance/types.csv")
    types.loc[1, "type"] = "cabel"
    with pytest.warns(InputWarning, match="types: type 'cabel' has no equipment"):
        example(types=types)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("instance", [example(), two_areas(), *map(meshed, range(5))])
def test_an_instance_comes_back_whole_from_its_frames(instance):
    assert instance.replace(**instance.to_frames()) == instance


@pytest.mark.parametrize(
    "form",
    [
        pd.DataFrame,
        lambda records: pd.DataFrame(records).to_dict("records"),
        lambda records: list(pd.DataFrame(records).itertuples(index=False)),
        lambda records: list(map(tuple, records)),
    ],
)
@pytest.mark.parametrize(
    ("part", "lost"),
    [("sections", "'device'"), ("types", "'repair_hours'"), ("equipment", "'repair_hours'")],
)
def test_a_table_made_of_bare_tuples_gets_a_warning(form, part, lost):
    sections = [section._replace(area=None) for section in two_areas().sections]
    instance = two_areas(sections=sections, areas=())
    with pytest.warns(InputWarning, match=f"{part}: the table has no column {lost}.*to_frames"):
        instance.replace(**{part: form(getattr(instance, part))})
