"""The starts and ends of interruptions, as different programs write them."""

import re
from datetime import date, datetime, timedelta
from typing import Any

_WRITTEN = re.compile(
    r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4}),?[ T]+"
    r"(\d\d?)[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([AP]M)?",
    re.IGNORECASE,
)
_DATE_LENGTH = len("2024-01-31")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_SPREADSHEET_DAYS = range(25_569, 73_051)
"""From 1970 to 2099. A cell that lost its format shows a date as such a count of days."""


class MonthComesFirst(Exception):
    """A date such as 01/31/2024 shows that the file must be read again in that order."""


class Timestamps:
    """Reads those of one file, which all have the day and the month in the same order."""

    def __init__(self, *, month_first: bool) -> None:
        self._month_first = month_first
        self._order_is_proved = month_first
        self._doubtful: str | None = None

    @property
    def ambiguous(self) -> str | None:
        """A date whose day and month could be swapped, if no other date has settled the order."""
        return None if self._order_is_proved else self._doubtful

    def read(self, cell: Any) -> datetime:
        """Raises ValueError with the cause."""
        if type(cell) is str:
            if len(cell) > _DATE_LENGTH and cell[4] == "-":
                try:
                    return datetime.fromisoformat(cell)
                except ValueError:
                    pass
            return self._read_text(cell.strip())
        if isinstance(cell, date):  # A workbook gives midnight as a date.
            return cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)
        return self._read_text(str(cell))

    def _read_text(self, text: str) -> datetime:
        if match := _WRITTEN.fullmatch(text):
            day, month, year, hour, minute, second = map(int, match.groups("0")[:6])
            if len(match[1]) == 4:
                day, year = year, day
            else:
                day, month = self._day_and_month(day, month, text)
            if match[7]:
                hour = hour % 12 + 12 * (match[7].upper() == "PM")
            year += 2000 * (year < 100)
            try:
                if (hour, minute, second) == (24, 0, 0):
                    return datetime(year, month, day) + timedelta(days=1)
                return datetime(year, month, day, hour, minute, second)
            except (ValueError, OverflowError) as error:
                raise ValueError(f"{text!r} is no date and time: {error}") from None
        days = re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text)
        if days and int(days[1]) in _SPREADSHEET_DAYS:
            seconds = round(float(text.replace(",", ".")) * 86_400)
            return _SPREADSHEET_EPOCH + timedelta(seconds=seconds)
        if not text:
            raise ValueError("the cell is empty")
        raise ValueError(f"{text!r} is not a date and time such as 2024-01-31 14:05")

    def _day_and_month(self, first: int, second: int, text: str) -> tuple[int, int]:
        if self._month_first:
            return second, first
        if not self._order_is_proved:
            if first <= 12 < second:
                raise MonthComesFirst
            self._order_is_proved = first > 12
            if first != second:
                self._doubtful = self._doubtful or text
        return first, second
