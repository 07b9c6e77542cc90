import json

import numpy as np
import pandas as pd
import pytest

from gridmaint.instances import InputError
from gridmaint.instances.files.plan_files import read_plan
from networks import renewing, two_areas

INSTANCE = renewing(horizon=2, dec_limit=None, areas=[("north",), ("São José",)])
PLAN = [[0, 2, 1], [1, 2, 0]]
FRAME = pd.DataFrame(PLAN, [2027, 2028], [item.id for item in INSTANCE.equipment])
WRITERS = {
    "savetxt.txt": lambda path: np.savetxt(path, PLAN, header="from my solver"),
    "commas.csv": lambda path: np.savetxt(path, PLAN, "%d", ","),
    "array.npy": lambda path: np.save(path, PLAN),
    "line": lambda path: path.write_text("plan 0 2 1 1 2 0\n"),
    "lists.json": lambda path: path.write_text(json.dumps(PLAN)),
    "keyed.json": lambda path: path.write_text(json.dumps({"plan": PLAN})),
    "numbered.csv": lambda path: pd.DataFrame(PLAN).to_csv(path),
    "named.csv": lambda path: FRAME.to_csv(path, index_label="year"),
    "named.xlsx": FRAME.to_excel,
    "bare.xlsx": lambda path: FRAME.to_excel(path, index=False, header=False),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_matrix_is_read_as_programs_write_it(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert read_plan(INSTANCE, tmp_path / name).plan.tolist() == PLAN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "0 1\n2 2\n1 0",
            r"needs 2 rows \(years\) of 3 numbers \(items\), but this has 3 rows of 2",
        ),
        ("0 2 1\n1 2", "2 rows of unequal lengths"),
        (",c1,t1,t2\n0,0,2,1\n1,1,,0", "2 rows of unequal lengths"),
        ("0 2 1\n1 0.5 0", "row 2, column 2 of the matrix: '0.5' is not a level index"),
        ("0 2 1\n1 2 -", "row 2, column 3 of the matrix: '-' is not"),
        ("0 2 1\n2 2 0", "item 'c1' has no level 2"),
        ("[[0, 2, 1], [1, null, 0]]", "row 2, column 2 of the matrix: None is not"),
    ],
)
def test_a_faulty_matrix_is_refused_with_its_place(tmp_path, text, message):
    (tmp_path / "plan.txt").write_text(text)
    with pytest.raises(InputError, match=f"plan.txt.*{message}"):
        read_plan(INSTANCE, tmp_path / "plan.txt")


@pytest.mark.filterwarnings("error")
def test_a_work_list_may_have_either_kind_of_year_and_other_columns_and_sheets(tmp_path):
    work = pd.DataFrame({"year": [2028, 1], "equipment": ["c1", "t1"], "benefit": [3.5, 1]})
    with pd.ExcelWriter(path := tmp_path / "plan.xlsx") as book:
        work.to_excel(book, sheet_name="crews")
        work.assign(level=["preventive", "full"]).to_excel(book, sheet_name="work")
    assert read_plan(INSTANCE, path).plan.tolist() == [[0, 2, 0], [1, 0, 0]]
    with pytest.raises(InputError, match=r"row 2, column 'year': .*need the setting 'first_year'"):
        read_plan(two_areas(), path)


def test_a_work_list_under_a_title_that_is_a_number_is_no_matrix(tmp_path):
    (tmp_path / "plan.csv").write_text("2027\nyear,equipment,level\n1,t1,full")
    assert read_plan(INSTANCE, tmp_path / "plan.csv").plan.tolist() == [[0, 2, 0], [0, 0, 0]]
