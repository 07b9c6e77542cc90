"""Finding the table in a file of published results: its delimiter, its header and its rows.

The reader in `instances.tables` expects a spreadsheet with known headings. Published results are
looser: they come as LaTeX, Markdown or aligned text, among comments, rules and prose.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from ....instances import InputError
from ....instances.disk import read_text
from ....instances.errors import notify
from ....instances.tables.cells import unguard
from ....instances.tables.grids import WORKBOOK_SUFFIXES, Valueless, Workbook
from ....instances.tables.vocabulary import keyword
from .vocabulary import INSTANCE, SUMMARY, looks_like_number, means_failure

_BLANKS = " "
"""The delimiter that stands for any run of blanks."""
_TYPESET = ("|", "&", _BLANKS)
"""The delimiters of tables that are laid out for reading, with prose around them."""
_SAMPLE_ROWS = 300
"""The layout is guessed from this many rows, so that a long file is split only once."""
_COMMENT = re.compile(r"\s*(?:[#%]+|//|\*(?!\*))")
_RULE = re.compile(r"(?=.*(?:--|==|__))[-=+|:_\s]+|\s*\\(?:hline|\w+rule|begin|end)\b[^&]*")
_EMPHASIS = re.compile(r"\*\*(.+?)\*\*|\\(?:textbf|mathbf|emph|texttt|underline)\{(.+?)\}")
_DELIMITERS = ("\t", ";", ",", *_TYPESET)


class Row(NamedTuple):
    number: int
    cells: list[Any]
    """Text, or a workbook's numbers."""
    commented: bool = False


class Sheet(NamedTuple):
    source: str
    header: list[str]
    rows: list[Row]
    """Each row is as wide as the header."""
    delimiter: str | None
    """None in a workbook."""
    solver: str | None = None
    """The solver that the whole file is about, if it says."""
    ok: Sequence[str] = ()
    """The statuses that the file itself calls a success."""
    floor: float = 0.0
    cutoff: float = float("inf")
    """The file's own limits on its values, as in `Rules`."""


def read_sheet(path: Path, instance: str | None) -> Sheet:
    """Read the file's table. `instance` is the heading of the instances, if the user named it."""
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        book = Workbook(path)
        grid = book.sheet(book.names[0])
        rows = [Row(n, list(map(_workbook_cell, row))) for n, row in enumerate(grid.rows, start=1)]
        return _sheet(grid.source, [row for row in rows if _filled(row.cells)], None, instance)
    text = read_text(path)
    if sheet := _perprof_sheet(path, text):
        return sheet
    text = _with_plain_header(text)
    delimiter = max(_DELIMITERS, key=lambda candidate: _regularity(text, candidate))
    try:
        rows = list(_split(text, delimiter))
    except csv.Error as error:
        raise InputError(f"{path}: a quote is not closed ({error})") from None
    if rows and any("\n" in cell for cell in rows[-1].cells) and text.count('"') % 2:
        raise InputError(f"{path}, row {rows[-1].number}: a quote is not closed")
    return _sheet(str(path), rows, delimiter, instance)


def _workbook_cell(cell: Any) -> Any:
    if isinstance(cell, Valueless):
        return "#VALUE!"
    return cell if type(cell) in (int, float) else str(cell).strip()


def _sample(text: str, delimiter: str) -> list[Row]:
    return list(islice((row for row in _split(text, delimiter) if not row.commented), _SAMPLE_ROWS))


def _regularity(text: str, delimiter: str) -> tuple[int, int]:
    """How many rows this delimiter cuts equally wide, and how many cells are then numbers."""
    try:
        rows = _sample(text, delimiter)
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
    top = _header_position(source, rows[:_SAMPLE_ROWS], delimiter, instance)
    header = [f"{cell:g}" if type(cell) is float else str(cell) for cell in rows[top].cells]
    below = [row for row in rows[top + 1 :] if row.cells != rows[top].cells]
    if len(header) == _usual_width(below[:_SAMPLE_ROWS]) - 1 and delimiter == _BLANKS:
        header.insert(0, "")  # R and pandas give the column of names no heading.
    # A lone cell is a caption or a footer, and would pass for an instance that nobody solved.
    if hidden := [r for r in below if (_is_record(r, header) if r.commented else len(r.cells) < 2)]:
        notify(f"{source}: rows left out as comments: {len(hidden)}, from row {hidden[0].number}")
    body = [row for row in below if not row.commented and len(row.cells) > 1]
    end = len(body)
    while end and (
        keyword(str(body[end - 1].cells[0])) in SUMMARY
        or (delimiter in _TYPESET and not _is_record(body[end - 1], header))
    ):
        end -= 1
    if body[end:]:
        notify(f"{source}: from row {body[end].number} on, it is read as notes under the table")
    for number, cells, _ in body[:end]:
        if _filled(cells[len(header) :]) or (delimiter == _BLANKS and len(cells) < len(header)):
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
        if _filled(rows[at].cells) > 1
        and (delimiter not in _TYPESET or width - len(rows[at].cells) in (0, 1))
    ]
    for at in fitting:
        if any(str(cell) == instance or keyword(str(cell)) in names for cell in rows[at].cells):
            return at
    for at in fitting:
        following = next((row for row in rows[at + 1 :] if not row.commented), None)
        if following and _holds_results(following) and not _holds_results(rows[at]):
            return at
    raise InputError(f"{source}: found no header with rows of results under it")


def _filled(cells: Sequence[Any]) -> int:
    return sum(cell != "" for cell in cells)


def _split(text: str, delimiter: str) -> Iterator[Row]:
    """Cut the text into rows of cells, leaving out blank lines and horizontal rules."""
    lines = io.StringIO(text, newline="")
    for number, line in enumerate(lines, start=1):
        if comment := _COMMENT.match(line):
            line = line[comment.end() :]
        if _RULE.fullmatch(line):
            continue
        if delimiter == _BLANKS:
            cells = line.replace("|", " ").split()
        elif delimiter in _TYPESET:
            line = _EMPHASIS.sub(r"\1\2", line.split("\\\\")[0]).replace("\\_", "_")
            cells = line.strip().removeprefix("|").removesuffix("|").split(delimiter)
        else:
            # A quoted cell may go on in the next lines, but not from a comment.
            source = [line] if comment else chain([line], lines)
            cells = next(csv.reader(source, delimiter=delimiter, skipinitialspace=True), [])
        if _filled(cells := [unguard(cell.strip()) for cell in cells]):
            yield Row(number, cells, bool(comment))


def _with_plain_header(text: str) -> str:
    """Rewrite the header of another tool's format as one row of headings.

    ARFF files and GAMS traces spread their header over several lines, and Mittelmann's tables
    begin it with the number of problems. The other rows keep their line numbers.
    """
    if end := re.search(r"(?im)^@data\b", text):
        names = re.findall(r"(?im)^@attribute\s+['\"]?([^\s'\"]+)", text[: end.end()])
    elif end := re.search(r"(?m)^\* *InputFileName,.*(?:\n\*.*,.*)*", text):
        names = re.findall(r"\w+", end[0])
    else:
        return re.sub(r"(?m)^ *\d+ (?:probs|problems|instances)(?=  )", "instance", text, count=1)
    above, below = "\n" * text.count("\n", 0, end.end()), text[end.end() :].partition("\n")[2]
    return f"{above}{','.join(names)}\n{below}"


def _perprof_sheet(path: Path, text: str) -> Sheet | None:
    """Read a file of perprof-py, or return None if it is not one.

    It lists one solver's problems, exit flags ("c" for converged, "d" for diverged) and costs,
    under an optional block of settings.
    """
    settings = {}
    if head := re.match(r"\s*---\s*\n((?:[ \t]*(?:\w+:|- |#).*\n|\s*\n)*?)---", text):
        for key, value in re.findall(r"^(\w+):(.*(?:\n\s*- .*)*)", head[1], re.MULTILINE):
            settings[key] = value.strip().strip("'\"")
        text = "\n" * head[0].count("\n") + text[head.end() :]
    flags = {row.cells[1] if len(row.cells) > 2 else "" for row in _sample(text, _BLANKS)}
    if not (settings or (flags and flags <= {"c", "d"})):
        return None
    try:
        keys = ("col_name", "col_exit", "col_time")
        columns = [int(settings.get(key, at)) - 1 for at, key in enumerate(keys, start=1)]
        floor, cutoff = float(settings.get("mintime", 0)), float(settings.get("maxtime", "inf"))
    except ValueError as error:
        raise InputError(f"{path}: a setting in its header is not a number: {error}") from None
    rows = [
        Row(number, [cells[at] if 0 <= at < len(cells) else "" for at in columns])
        for number, cells, commented in _split(text, _BLANKS)
        if not commented
    ]
    old_name = re.match(r"#Name +(.*\S)", text)
    solver = settings.get("algname") or (old_name[1] if old_name else None)
    ok = re.findall(r"(?!- )[^\s,\[\]'\"]+", settings.get("success", "c"))
    return Sheet(
        str(path), ["instance", "status", "cost"], rows, _BLANKS, solver, ok, floor, cutoff
    )
