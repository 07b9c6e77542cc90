import pytest

from gridmaint.instances import InputError
from gridmaint.instances.disk import read_text, replacing


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    def write_half():
        with replacing(path) as scratch:
            scratch.write_text("ne")
            raise OSError(28, "No space left on device")

    (path := tmp_path / "plan.csv").write_text("old")
    with pytest.raises(InputError, match=r"plan\.csv: cannot write it: No space"):
        write_half()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    "content", ["id\nЛиния".encode("cp1251"), "id\nSeção São ".encode() + b"\xe9"]
)
def test_other_code_pages_and_damaged_utf8_are_not_taken_for_windows_1252(tmp_path, content):
    (path := tmp_path / "table.csv").write_bytes(content)
    with pytest.raises(InputError, match="line 2: neither UTF-8 nor Windows-1252"):
        read_text(path)
