"""Reading outage logs: ANEEL's open data in both its layouts, and plain tables."""

import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from functools import cache
from operator import itemgetter
from pathlib import Path
from typing import Any

from ..disk import PathLike
from ..errors import InputError, listing, notify
from ..maxima import MAX_NUMBER
from ..tables.header import are_units, find_header, likely_name
from ..tables.numbers import decimal_marks
from ..tables.values import BLANKS, as_text, is_absent, read_number
from ..tables.vocabulary import Layout, fold, keyword, spellings
from ..wording import abridged, counted
from .causes import Cause, CauseRules, Group
from .outage_log import (
    LoggedArea,
    OutageLog,
    OutageTotals,
    added_up,
    longest_silence,
    months_covered,
)
from .streaming import StreamedTable, streamed_tables
from .timestamps import MonthComesFirst, Timestamps

LOG = Layout(
    ("outages", "interrupcoes"),
    spellings(
        area="IdeConjuntoUnidadeConsumidora, CodConjUnidadeConsumidora, conjunto, area id",
        start="DatInicioInterrupcao, início, data de início, data início, start time, started",
        end="DatFimInterrupcao, fim, data de fim, término, end time, ended, restored",
        customers=(
            "NumUnidadeConsumidora, QtdConsumidoresAfetados, clientes, consumidores, "
            "customers affected, customers interrupted, clientes afetados, consumidores afetados"
        ),
        cause="DscFatoGeradorInterrupcao, DscFatoGeradorDetalhe, causa, fato gerador",
        origin_of_cause="DscFatoGeradorOrigem",
        type_of_cause="DscFatoGeradorTipo",
        class_of_cause="DscFatoGeradorCausa",
        voltage="NumNivelTensao, tensão, nível de tensão, kV, voltage kV, tensão kV",
        exclusion="IdeMotivoInterrupcao, DscMotivoExpurgo, excluded, expurgo, motivo de expurgo",
        area_name="DscConjuntoUnidadeConsumidora, nome do conjunto",
        area_customers="NumConsumidorConjunto, QtdConsumidoresAtivos, consumidores do conjunto",
    ),
    ("area", "start", "end", "customers", "cause"),
)
_CAUSE_COLUMNS = ("origin_of_cause", "type_of_cause", "class_of_cause", "cause")
_NOT_EXCLUDED = (
    *("0", "00", "no", "n", "false", "notapplicable"),
    *("nao", "falso", "nenhum", "naohouveexpurgo", "semexpurgo", "naoseaplica"),
)
_LEAST_SECONDS = 180
"""The regulator counts an interruption of 3 minutes or more."""
_DAYS_IN_A_YEAR = 366
_MOST_SECONDS = _DAYS_IN_A_YEAR * 86_400
"""An interruption of over a year has a mistyped date, and its hours would swamp all others."""
_LOW_VOLTAGE = 1000.0
"""Volts. Up to here a fault lies on the secondary network, which an instance does not hold."""
_LEAST_VOLTS = 100.0
"""No supply has fewer volts, so a smaller figure such as 13.8 is in kilovolts."""
_VOLTAGE_CLASSES = {
    **dict.fromkeys(("bt", "lv", "baixa", "baixatensao"), _LOW_VOLTAGE),
    **dict.fromkeys(
        ("mt", "mv", "media", "mediatensao", "at", "hv", "alta", "altatensao"), math.inf
    ),
}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f]+")
_TOO_SHORT, _UNREADABLE = "shorter than 3 minutes", "unreadable"
_UNREADABLE_SHARE = 0.01
"""A log of millions has some bad rows. More than this share means that it is being misread."""
_FAULTS_KEPT = 20
_ROWS_BETWEEN_REPORTS = 50_000


def read_outages(
    logs: PathLike | Iterable[PathLike],
    *,
    causes: Mapping[str, str] | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> OutageLog:
    """Add up outage logs by area, year and group of causes.

    As for the regulator, an interruption counts if it lasts 3 minutes or more and has no ground
    for exclusion. The groups are ``vegetation`` and ``equipment``, both only above 1 kV, and
    ``other``.

    Parameters
    ----------
    logs
        One or more files: CSV, also as ``.zip`` or ``.gz``, or workbooks. Each is ANEEL's open
        data on interruptions, or a table of ``area``, ``start``, ``end``, ``customers`` and
        ``cause``.
    causes
        Words of a cause, and the group that it then belongs to, as in ``{"wind": "vegetation"}``.
    on_progress
        Called now and then with the bytes read so far, and the bytes in all.

    Returns
    -------
    OutageLog

    Raises
    ------
    InputError
        If a file cannot be read, lacks a column, or more than 1% of its rows are unreadable.
    """
    paths = [Path(log) for log in ([logs] if isinstance(logs, str | os.PathLike) else logs)]
    for path, times in Counter(path.resolve() for path in paths).items():
        if times > 1:
            raise InputError(f"{path}: the log is given twice, which would double its outages")
    sizes = [path.stat().st_size if path.is_file() else 0 for path in paths]
    rules, readers = CauseRules(causes or {}), []
    for at, path in enumerate(paths):

        def report(done: int, before: int = sum(sizes[:at])) -> None:
            if on_progress:
                on_progress(before + done, sum(sizes))

        try:
            readers += _read_file(path, rules, report, month_first=False)
        except MonthComesFirst:
            readers += _read_file(path, rules, report, month_first=True)
        report(sizes[at])
    if rules.unused:
        notify(f"no cause in the log has the words {abridged([*map(repr, rules.unused.values())])}")
    return _joined(readers)


def _read_file(
    path: Path, rules: CauseRules, report: Callable[[int], None], *, month_first: bool
) -> list["_TableReader"]:
    readers, refusals = [], []
    with streamed_tables(path) as tables:
        for table in tables:
            try:
                reader = _TableReader(table, rules, Timestamps(month_first=month_first))
            except InputError as refusal:  # A workbook or an archive may hold other tables too.
                refusals.append(str(refusal))
                continue
            reader.read(report)
            readers.append(reader)
    if not readers:
        raise InputError(refusals[0])
    for cause in refusals:
        notify(f"{cause}; it is left out")
    if not any(reader.rows_by_day for reader in readers):
        raise InputError(f"{path}: the log has no rows")
    return readers


class _TableReader:
    """Adds up one table. Most cells repeat, so each distinct one is understood only once."""

    def __init__(self, table: StreamedTable, rules: CauseRules, timestamps: Timestamps) -> None:
        self._table, self._rules, self._timestamps = table, rules, timestamps
        self._top, found = find_header(table.top, LOG)
        self._column = {name: places[0] for name, places in found.items()}
        self._header = table.top.rows[self._top]
        self._marks: set[str] = set()
        self._faults: list[str] = []
        missing = {
            name: LOG.columns[name] for name in ("voltage", "exclusion") if name not in found
        }
        for heading in map(_text, self._header):
            if heading and (name := likely_name(heading, missing)):
                notify(f"{table.top.source}: column {heading!r} is ignored; is it {name!r}?")
        self.by_area: dict[tuple[Any, int, Group], OutageTotals] = defaultdict(OutageTotals)
        self.by_fate: dict[Cause | str, OutageTotals] = defaultdict(OutageTotals)
        """By the cause of a row that counts, or by the reason why it does not."""
        self.rows_by_day: Counter[date] = Counter()
        self._last_rows: dict[Any, list[Any]] = {}

    def read(self, report: Callable[[int], None]) -> None:
        column, width = self._column, len(self._header)
        essentials = itemgetter(*(column[name] for name in ("area", "start", "end", "customers")))
        deciding = [name for name in (*_CAUSE_COLUMNS, "voltage", "exclusion") if name in column]
        deciding_cells = itemgetter(column["cause"], *(column[name] for name in deciding))
        fate_of = cache(lambda cells: self._fate(dict(zip(deciding, cells[1:], strict=True))))
        count_of, moment = cache(self._customers), self._timestamps.read
        for number, row in enumerate(self._table.rows_from(self._top + 1), self._top + 2):
            if not number % _ROWS_BETWEEN_REPORTS:
                report(self._table.bytes_read())
            try:
                if len(row) != width:
                    row = self._as_wide_as_header(row)
                area, start, end, customers = essentials(row)
                began, count = moment(start), count_of(customers)
                seconds = (moment(end) - began).total_seconds()
                if seconds < 0:
                    raise ValueError("it ends before it starts")
                if seconds > _MOST_SECONDS:
                    raise ValueError("it lasts more than a year")
                if area == "":
                    raise ValueError("it has no area")
                fate = fate_of(deciding_cells(row))
            except (ValueError, TypeError) as error:
                self._note_fault(number, row, error)
                continue
            self.rows_by_day[began.date()] += 1
            self._last_rows[area] = row
            one = OutageTotals(1, count, count * seconds / 3600, count * count)
            if isinstance(fate, str) or seconds < _LEAST_SECONDS:
                self.by_fate[fate if isinstance(fate, str) else _TOO_SHORT].add(one)
            else:
                self.by_fate[fate].add(one)
                self.by_area[area, began.year, fate.group].add(one)
        self._report_faults()

    def areas(self) -> dict[str, LoggedArea]:
        """Without their totals. An area's name and customers are those of its last row."""
        found = {}
        for area, row in self._last_rows.items():
            cells = {name: row[at] for name, at in self._column.items()}
            try:
                customers = self._customers(cells.get("area_customers", "")) or None
            except ValueError:
                customers = None
            found[_text(area)] = LoggedArea({}, _text(cells.get("area_name", "")), customers)
        return found

    def _as_wide_as_header(self, row: list[Any]) -> list[Any]:
        width = len(self._header)
        if any(row[width:]):
            delimiter = self._table.top.delimiter
            raise ValueError(f"more cells than the header has; is a {delimiter!r} not quoted?")
        return row + [""] * (width - len(row))

    def _number(self, cell: Any) -> float:
        """Counts and volts are whole, so in 1.234 the mark sets off thousands."""
        text = _text(cell)
        self._marks = self._marks or decimal_marks([text], whole=True)
        marks = decimal_marks([text], whole=True) or self._marks
        return read_number(text, marks, self._table.top.delimiter)

    def _customers(self, cell: Any) -> int:
        count = self._number(cell)
        if not (0 <= count <= MAX_NUMBER and count.is_integer()):
            raise ValueError(f"{_text(cell)!r} is not a number of customers")
        return int(count)

    def _volts(self, cell: Any) -> float:
        """Infinite if it is not given: such a row is taken to lie on the primary network."""
        text = fold(_text(cell))
        if is_absent(text):
            return math.inf
        if keyword(text) in _VOLTAGE_CLASSES:
            return _VOLTAGE_CLASSES[keyword(text)]
        between_phases = text.partition("/")[0]  # As in 220/127.
        value = self._number(between_phases.removesuffix("v").removesuffix("k").strip())
        in_kilovolts = "kv" in text + fold(self._header[self._column["voltage"]])
        return value * 1000 if in_kilovolts or value < _LEAST_VOLTS else value

    def _fate(self, cells: dict[str, Any]) -> Cause | str:
        ground = _text(cells.get("exclusion", ""))
        if not is_absent(ground) and keyword(ground) not in _NOT_EXCLUDED:
            return f"excluded: {'ground ' * ground.isdecimal()}{ground}"
        cause = self._rules.cause(";".join(_text(cells.get(name, "")) for name in _CAUSE_COLUMNS))
        if cause.group != "other" and self._volts(cells.get("voltage", "")) <= _LOW_VOLTAGE:
            return Cause(f"{cause.name} (up to 1 kV)", "other", known=True)
        return cause

    def _note_fault(self, number: int, row: list[Any], error: Exception) -> None:
        """Blank rows, repeated headers, and rows of units or of totals are no fault."""
        cells = {name: _text(row[at]) if at < len(row) else "" for name, at in self._column.items()}
        timeless = is_absent(cells["start"]) and is_absent(cells["end"])
        if row == self._header or (timeless and not (cells["cause"] and cells["customers"])):
            return
        amounts = [cells[name] for name in ("start", "end", "customers")]
        if number == self._top + 2 and are_units([cells["area"], cells["cause"]], amounts):
            return
        self.by_fate[_UNREADABLE].rows += 1
        if len(self._faults) >= _FAULTS_KEPT:
            return
        place, cause = f"{self._table.top.source}, row {number}", str(error)
        if isinstance(error, TypeError):
            cause = "only one of its start and end has a time zone"
        read = self._timestamps.read
        checks = {"start": read, "customers": self._customers, "end": read, "voltage": self._volts}
        for name, check in checks.items() if len(row) == len(self._header) else ():
            try:
                check(cells.get(name, ""))
            except ValueError as own:
                place, cause = f"{place}, column {self._header[self._column[name]]!r}", str(own)
                break
        self._faults.append(f"{place}: {cause}")

    def _report_faults(self) -> None:
        source, delimiter = self._table.top.source, self._table.top.delimiter
        if self._faults:
            unreadable = self.by_fate[_UNREADABLE].rows
            if unreadable > _UNREADABLE_SHARE * added_up(self.by_fate.values()).rows:
                raise InputError(listing(self._faults))
            notify(f"left out as unreadable: {counted(unreadable, 'row')}, as {self._faults[0]}")
        # Semicolons come from countries that write a decimal comma, and the day first.
        if (example := self._timestamps.ambiguous) and delimiter != ";":
            raise InputError(
                f"{source}: no date shows whether the day or the month comes first, as in "
                f"{example!r}; write them like 2024-01-31 14:05"
            )


def _text(cell: Any) -> str:
    """On one line, and with nothing that a terminal would take for a command."""
    return _CONTROL_CHARACTERS.sub(" ", as_text(cell)).strip(BLANKS)


def _joined(readers: list[_TableReader]) -> OutageLog:
    log = OutageLog()
    appears_in: dict[str, set[_TableReader]] = defaultdict(set)
    spelt: dict[str, str] = {}

    def id_of(cell: Any) -> str:
        """An area that is typed in several ways keeps the first."""
        return spelt.setdefault(fold(_text(cell)).removesuffix(".0"), _text(cell))

    for reader in readers:
        for written, area in reader.areas().items():
            name = id_of(written)
            known = log.areas.get(name, area)
            log.areas[name] = LoggedArea(
                {}, area.name or known.name, area.customers or known.customers
            )
            appears_in[name].add(reader)
    for reader in readers:
        for (cell, year, group), totals in reader.by_area.items():
            log.areas[id_of(cell)].totals.setdefault((year, group), OutageTotals()).add(totals)
        for fate, totals in reader.by_fate.items():
            (log.left_out[fate] if isinstance(fate, str) else log.causes[fate]).add(totals)

    @cache
    def months(own: frozenset[_TableReader]) -> int:
        rows_by_day: Counter[date] = sum((reader.rows_by_day for reader in own), Counter())
        covered, strays = months_covered(rows_by_day)
        before, after = longest_silence(rows_by_day)
        if (after - before).days > _DAYS_IN_A_YEAR:
            notify(
                f"the log has no row between {before} and {after}, and is taken to cover"
                f" {counted(covered, 'month')}; is a date mistyped, or a file missing?"
            )
        if strays:
            notify(
                f"the log is taken to cover {counted(covered, 'month')}: the"
                f" {counted(strays, 'row')} dated in other months count, but are too few to show"
                " that it covers those"
            )
        return covered

    for name, area in log.areas.items():
        area.months = months(frozenset(appears_in[name]))
    log.areas = dict(sorted(log.areas.items()))
    return log
