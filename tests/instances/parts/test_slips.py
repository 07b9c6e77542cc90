import pytest

from gridmaint.instances import InputWarning, load, save
from support import example

CABLE, TRIMMING = example().types


def split(kind, at, name, **changes):
    return [
        kind._replace(levels=kind.levels[:at]),
        kind._replace(id=name, levels=kind.levels[at:], **changes),
    ]


@pytest.mark.parametrize("name", ["net.json", "net"])
@pytest.mark.parametrize(
    ("types", "message"),
    [
        ([*split(CABLE, 1, "cabel"), TRIMMING], "'cabel' has no equipment.*mean 'cable'"),
        ([*split(CABLE, 1, "wire", failure_rate=1), TRIMMING], "'cable' lacks its level 'prev"),
        ([CABLE, *split(TRIMMING, 1, "poda")], "'trimming' lacks its level 'none', 'light'"),
        ([CABLE, *split(TRIMMING, 2, "poda")], "'trimming' lacks its level 'light'"),
    ],
)
def test_a_level_split_off_by_a_slip_is_mentioned(tmp_path, name, types, message):
    save(example(types=types), tmp_path / name)
    with pytest.warns(InputWarning, match=message):
        load(tmp_path / name)


@pytest.mark.filterwarnings("error")
def test_a_whole_type_without_equipment_is_no_slip(tmp_path):
    fixed = TRIMMING._replace(levels=TRIMMING.levels[1:2])
    save(example(types=[CABLE, fixed, CABLE._replace(id="cable2")]), tmp_path / "net.json")
    assert len(load(tmp_path / "net.json").types) == 3
