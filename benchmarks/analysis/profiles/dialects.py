"""The formats of other benchmarking tools."""

import re
from itertools import islice
from pathlib import Path

from ....instances import InputError
from .rows import BLANKS, SAMPLE_ROWS, Row, Sheet, split


def with_plain_header(text: str) -> str:
    """ARFF files and GAMS traces spread their header over several lines, and Mittelmann's tables
    begin it with the number of problems."""
    if end := re.search(r"(?im)^@data\b", text):
        names = re.findall(r"(?im)^@attribute\s+['\"]?([^\s'\"]+)", text[: end.end()])
    elif end := re.search(r"(?m)^\* *InputFileName,.*(?:\n\*.*,.*)*", text):
        names = re.findall(r"\w+", end[0])
    else:
        return re.sub(r"(?m)^ *\d+ (?:probs|problems|instances)(?=  )", "instance", text, count=1)
    return (
        "\n" * text.count("\n", 0, end.end())
        + ",".join(names)
        + "\n"
        + text[end.end() :].partition("\n")[2]
    )


def perprof_sheet(path: Path, text: str) -> Sheet | None:
    """perprof-py's files: one solver's problems, exit flags and costs, under optional settings."""
    settings = {}
    if head := re.match(r"\s*---\s*\n((?:[ \t]*(?:\w+:|- |#).*\n|\s*\n)*?)---", text):
        for key, value in re.findall(r"^(\w+):(.*(?:\n\s*- .*)*)", head[1], re.MULTILINE):
            settings[key] = value.strip().strip("'\"")
        text = "\n" * head[0].count("\n") + text[head.end() :]
    sample = [row for row in islice(split(text, BLANKS), SAMPLE_ROWS) if not row.commented]
    flags = {row.cells[1] if len(row.cells) > 2 else "" for row in sample}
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
        for number, cells, commented in split(text, BLANKS)
        if not commented
    ]
    old_name = re.match(r"#Name +(.*\S)", text)
    solver = settings.get("algname") or (old_name[1] if old_name else None)
    ok = re.findall(r"(?!- )[^\s,\[\]'\"]+", settings.get("success", "c"))
    return Sheet(str(path), ["instance", "status", "cost"], rows, BLANKS, solver, ok, floor, cutoff)
