"""Finding the table in a file: its delimiter, its header, and what is only comment."""

import csv
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from ....instances import InputError
from ....instances.disk import read_text
from ....instances.errors import notify
from ....instances.tables.grids import WORKBOOK_SUFFIXES, Valueless, Workbook
from ....instances.tables.vocabulary import keyword
from .dialects import perprof_sheet, with_plain_header
from .rows import BLANKS, SAMPLE_ROWS, TYPESET, Row, Sheet, filled, split
from .vocabulary import INSTANCE, is_summary, looks_like_number, means_failure

_DELIMITERS = ("\t", ";", ",", "|", "&", BLANKS)


def read_sheet(path: Path, instance: str | None) -> Sheet:
    """`instance` is a heading to know the header by."""
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        book = Workbook(path)
        grid = book.sheet(book.names[0])
        rows = [Row(n, list(map(_workbook_cell, row))) for n, row in enumerate(grid.rows, start=1)]
        return _sheet(grid.source, [row for row in rows if filled(row.cells)], None, instance)
    text = read_text(path)
    if sheet := perprof_sheet(path, text):
        return sheet
    text = with_plain_header(text)
    delimiter = max(_DELIMITERS, key=lambda candidate: _regularity(text, candidate))
    try:
        rows = list(split(text, delimiter))
    except csv.Error as error:
        raise InputError(f"{path}: a quote is not closed ({error})") from None
    if rows and any("\n" in cell for cell in rows[-1].cells) and text.count('"') % 2:
        raise InputError(f"{path}, row {rows[-1].number}: a quote is not closed")
    return _sheet(str(path), rows, delimiter, instance)


def _workbook_cell(cell: Any) -> Any:
    if isinstance(cell, Valueless):
        return "#VALUE!"
    return cell if type(cell) in (int, float) else str(cell).strip()


def _regularity(text: str, delimiter: str) -> tuple[int, int]:
    """How many rows this delimiter cuts equally wide, and how many numbers it sets free."""
    try:
        rows = list(islice((r for r in split(text, delimiter) if not r.commented), SAMPLE_ROWS))
    except csv.Error:
        return 0, 0
    width = _usual_width(rows)
    rows = [row for row in rows if len(row.cells) == width]
    return len(rows), sum(looks_like_number(cell) for row in rows for cell in row.cells)


def _holds_results(row: Row) -> bool:
    values = [str(cell) for cell in row.cells[1:]]
    return any(map(looks_like_number, row.cells)) or (
        any(values) and all(map(means_failure, values))
    )


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows if not row.commented and _holds_results(row))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _sheet(source: str, rows: list[Row], delimiter: str | None, instance: str | None) -> Sheet:
    top = _header_position(source, rows[:SAMPLE_ROWS], delimiter, instance)
    header = [f"{cell:g}" if type(cell) is float else str(cell) for cell in rows[top].cells]
    below = [row for row in rows[top + 1 :] if row.cells != rows[top].cells]
    if len(header) == _usual_width(below[:SAMPLE_ROWS]) - 1 and delimiter == BLANKS:
        header.insert(0, "")  # R and pandas give the column of names no heading.
    # A lone cell is a caption or a footer, and would pass for an instance that nobody solved.
    if hidden := [r for r in below if (_is_record(r, header) if r.commented else len(r.cells) < 2)]:
        notify(f"{source}: rows left out as comments: {len(hidden)}, from row {hidden[0].number}")
    body = [row for row in below if not row.commented and len(row.cells) > 1]
    end = len(body)
    while end and (
        is_summary(str(body[end - 1].cells[0]))
        or (delimiter in TYPESET and not _is_record(body[end - 1], header))
    ):
        end -= 1
    if body[end:]:
        notify(f"{source}: from row {body[end].number} on, it is read as notes under the table")
    for number, cells, _ in body[:end]:
        if filled(cells[len(header) :]) or (delimiter == BLANKS and len(cells) < len(header)):
            cause = f"{len(cells)} cells, where the header has {len(header)}"
            raise InputError(f"{source}, row {number}: {cause}")
        cells[:] = [*cells, *[""] * len(header)][: len(header)]
    return Sheet(source, header, body[:end], delimiter)


def _is_record(row: Row, header: Sequence[str]) -> bool:
    return len(row.cells) == len(header) and _holds_results(row)


def _header_position(
    source: str, rows: list[Row], delimiter: str | None, instance: str | None
) -> int:
    """The first row that names the instances, or else the first row of words over results."""
    width, names = _usual_width(rows), (keyword(instance),) if instance else INSTANCE
    plain = [at for at, row in enumerate(rows) if not row.commented]
    # Of the comments, only the last before the table can be its header.
    order = plain + ([plain[0] - 1] if plain and plain[0] else [])
    fitting = [
        at
        for at in order
        if filled(rows[at].cells) > 1
        and (delimiter not in TYPESET or width - len(rows[at].cells) in (0, 1))
    ]
    for at in fitting:
        if any(str(cell) == instance or keyword(str(cell)) in names for cell in rows[at].cells):
            return at
    for at in fitting:
        following = next((row for row in rows[at + 1 :] if not row.commented), None)
        if following and _holds_results(following) and not _holds_results(rows[at]):
            return at
    raise InputError(f"{source}: found no header with rows of results under it")
