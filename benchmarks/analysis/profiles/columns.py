"""Which columns of a table hold the instances, the methods, the values and the statuses."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ....instances import InputError
from ....instances.errors import notify
from ....instances.tables.vocabulary import keyword
from . import vocabulary
from .layouts import Sheet


class Headings(NamedTuple):
    """The columns that the user named. The others are looked for under their usual headings."""

    instance: str | None = None
    method: Sequence[str] = ()
    """Several make one label, such as a solver with its settings."""
    value: str | None = None
    """A `*` stands for the method's name, where each method has a column. Likewise in `status`."""
    status: str | None = None


class ColumnRole(NamedTuple):
    """The positions of the columns from which each row gives one run."""

    instance: int
    value: int
    status: int | None
    described_by: Sequence[int]
    """The other columns, which ``--where`` can test."""
    method_columns: Sequence[int] = ()
    method: str = ""
    """The method of all these runs, where no column names it."""


def roles_in(
    sheet: Sheet, headings: Headings, file_name: str, ignore: Sequence[str]
) -> list[ColumnRole]:
    """One role for a table with a row per run, and one for each method of a wide table."""
    if not sheet.rows:
        raise InputError(f"{sheet.source}: the table needs rows, each with its instance")
    instance = _find(sheet, headings.instance, vocabulary.INSTANCE)
    if headings.value and "*" in headings.value and headings.value not in sheet.header:
        return _wide(sheet, headings, instance or 0, ignore)
    methods = [_find(sheet, name, ()) for name in headings.method]
    methods = methods or [_find(sheet, None, vocabulary.METHOD)]
    value = _find(sheet, headings.value, vocabulary.VALUE)
    if value is None and methods == [None]:
        return _wide(sheet, headings, instance or 0, ignore)
    if instance is None or value is None:
        role = "instance" if instance is None else "value"
        raise _lacking(sheet, f"of the {role}s; name it with --{role}")
    status = _find(sheet, headings.status or ("status" if sheet.ok else None), ())
    named = [at for at in methods if at is not None]
    used = [at for at in (instance, value, status, *named) if at is not None]
    if len(set(used)) < len(used):
        raise InputError("the instance, method, value and status columns must all differ")
    if headings.value is None and keyword(sheet.header[value]) != "cost":
        notify(f"{sheet.source}: comparing {sheet.header[value]!r}; --value names another column")
    others = [at for at in range(len(sheet.header)) if at != value]
    return [ColumnRole(instance, value, status, others, named, file_name)]


def _wide(
    sheet: Sheet, headings: Headings, instance: int, ignore: Sequence[str]
) -> list[ColumnRole]:
    pattern = re.compile(re.escape(headings.value or "*").replace(r"\*", "(.+)", 1))
    methods = {
        at: match[1]
        for at, heading in enumerate(sheet.header)
        if (match := pattern.fullmatch(heading))
        and at != instance
        and heading not in (*ignore, headings.status)
        and keyword(heading) not in vocabulary.REPETITION
    }
    if not methods:
        raise _lacking(sheet, repr(headings.value or "cost"))
    if len(set(methods.values())) < len(methods):
        raise InputError(f"{sheet.source}: two methods' columns have the same heading")
    for name in methods.values():
        if keyword(name) in vocabulary.SIZE:
            notify(f"{sheet.source}: {name!r} is read as a method; if it is none, --ignore it")
    others = [at for at in range(len(sheet.header)) if at not in methods]
    statuses = {
        at: _find(sheet, headings.status and headings.status.replace("*", name), ())
        for at, name in methods.items()
    }
    return [
        ColumnRole(instance, at, statuses[at], others, method=name) for at, name in methods.items()
    ]


def _find(sheet: Sheet, name: str | None, usual: Sequence[str]) -> int | None:
    """The position of the column `name`, which must exist, or else of the first usual heading."""
    words = [keyword(heading) for heading in sheet.header]
    searches = [(name, sheet.header), (keyword(name), words)] if name else []
    for wanted, among in searches or [(word, words) for word in usual]:
        if wanted and wanted in among:
            if among.count(wanted) > 1:
                raise InputError(f"{sheet.source}: two columns are {name or wanted!r}")
            return among.index(wanted)
    if name:
        raise _lacking(sheet, repr(name))
    return None


def _lacking(sheet: Sheet, column: str) -> InputError:
    found = ", ".join(map(repr, sheet.header))
    return InputError(f"{sheet.source}: the header lacks the column {column}; it has {found}")
