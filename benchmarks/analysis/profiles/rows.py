"""Text as rows of cells: CSV, Markdown, LaTeX or columns of plain text."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ....instances.tables.cells import unguard

BLANKS = " "
"""As a delimiter: any run of blanks."""
TYPESET = ("|", "&", BLANKS)
"""The delimiters of tables that are laid out for reading, with prose around them."""
SAMPLE_ROWS = 300
"""Enough to tell a layout by."""
_COMMENT = re.compile(r"\s*(?:[#%]+|//|\*(?!\*))")
_RULE = re.compile(r"(?=.*(?:--|==|__))[-=+|:_\s]+|\s*\\(?:hline|\w+rule|begin|end)\b[^&]*")
_EMPHASIS = re.compile(r"\*\*(.+?)\*\*|\\(?:textbf|mathbf|emph|texttt|underline)\{(.+?)\}")


class Row(NamedTuple):
    number: int
    cells: list[Any]
    """Text, or a workbook's numbers."""
    commented: bool = False


class Sheet(NamedTuple):
    source: str
    header: list[str]
    rows: list[Row]
    """Each as wide as the header."""
    delimiter: str | None
    """None in a workbook."""
    solver: str | None = None
    """The solver that the whole file is about, if it says."""
    ok: Sequence[str] = ()
    """The statuses that the file itself calls a success."""
    floor: float = 0.0
    cutoff: float = float("inf")


def filled(cells: Sequence[Any]) -> int:
    return sum(cell != "" for cell in cells)


def split(text: str, delimiter: str) -> Iterator[Row]:
    """Without blank lines and rules."""
    lines = io.StringIO(text, newline="")
    for number, line in enumerate(lines, start=1):
        if comment := _COMMENT.match(line):
            line = line[comment.end() :]
        if _RULE.fullmatch(line):
            continue
        if delimiter == BLANKS:
            cells = line.replace("|", " ").split()
        elif delimiter in TYPESET:
            line = _EMPHASIS.sub(r"\1\2", line.split("\\\\")[0]).replace("\\_", "_")
            cells = line.strip().removeprefix("|").removesuffix("|").split(delimiter)
        else:
            # A quoted cell may go on in the next lines, but not from a comment.
            source = [line] if comment else _followed_by(line, lines)
            cells = next(csv.reader(source, delimiter=delimiter, skipinitialspace=True), [])
        if filled(cells := [unguard(cell.strip()) for cell in cells]):
            yield Row(number, cells, bool(comment))


def _followed_by(line: str, rest: io.StringIO) -> Iterator[str]:
    yield line
    yield from iter(rest.readline, "")
