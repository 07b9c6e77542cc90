"""What an outage log adds up to, and how long a time it covers."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise

from .causes import GROUPS, Cause, Group

_STRAY_SHARE = 0.01
"""A month with under this share of a usual month's rows is one that the log does not cover. The
file of a month may hold a few rows of the next one."""
_DAYS_PER_MONTH = 365.25 / 12


@dataclass(slots=True)
class OutageTotals:
    """Some rows of a log, added up."""

    rows: int = 0
    interruptions: float = 0
    """Customer interruptions."""
    hours: float = 0.0
    """Customer-hours."""
    squares: float = 0.0
    """The sum of the squares of the rows' customers."""

    def add(self, other: "OutageTotals") -> None:
        self.rows += other.rows
        self.interruptions += other.interruptions
        self.hours += other.hours
        self.squares += other.squares

    @property
    def uncertainty(self) -> float:
        """The relative standard error of `interruptions`, if the rows are independent events."""
        return self.squares**0.5 / self.interruptions if self.interruptions else float("inf")


def added_up(parts: Iterable[OutageTotals]) -> OutageTotals:
    total = OutageTotals()
    for part in parts:
        total.add(part)
    return total


@dataclass
class LoggedArea:
    totals: dict[tuple[int, Group], OutageTotals] = field(default_factory=dict)
    """By calendar year and group, of the rows that count."""
    name: str = ""
    customers: float | None = None
    """All of the area's customers, where the log states them."""
    months: int = 0
    """The time covered by the files in which the area appears."""

    def of(self, group: Group) -> OutageTotals:
        return added_up(totals for (_, own), totals in self.totals.items() if own == group)


@dataclass
class OutageLog:
    """The interruptions of one or more logs, added up by area, year and group of causes.

    Attributes
    ----------
    areas
        For each area's id: its ``name``, its ``customers`` where the log states them, the
        ``months`` covered, and ``totals[year, group]`` with ``rows``, ``interruptions`` (of
        customers) and ``hours`` (customer-hours).
    causes
        The totals of each cause, in the rows that count. A cause has a ``name`` and a ``group``,
        and is not ``known`` if it went to ``other`` for want of a rule.
    left_out
        The totals of the rows that do not count, by the reason.
    """

    areas: dict[str, LoggedArea] = field(default_factory=dict)
    causes: dict[Cause, OutageTotals] = field(default_factory=lambda: defaultdict(OutageTotals))
    left_out: dict[str, OutageTotals] = field(default_factory=lambda: defaultdict(OutageTotals))

    def to_dict(self) -> dict[str, dict[str, dict[str, float]]]:
        """``{area: {group: {"interruptions": n, "hours": h}}}``, as ``outages --json`` prints."""
        return {
            name: {
                group: {"interruptions": totals.interruptions, "hours": totals.hours}
                for group, totals in zip(GROUPS, map(area.of, GROUPS), strict=True)
            }
            for name, area in self.areas.items()
        }


def months_covered(rows_by_day: Counter[date]) -> tuple[int, int]:
    """The months that a log covers, and how many of its rows stray outside them.

    A small log, with many days on which nothing happened, covers every calendar month from its
    first row to its last. A large one shows its own gaps, and the days on which it starts and ends.
    """
    by_month: Counter[int] = Counter()
    for day, rows in rows_by_day.items():
        by_month[12 * day.year + day.month] += rows
    # The month in which the median row lies, so that many stray months do not set the standard.
    seen = 0
    for usual in sorted(by_month.values()):
        if (seen := seen + usual) >= by_month.total() / 2:
            break
    if usual * _STRAY_SHARE <= 1:
        return max(by_month) - min(by_month) + 1, 0
    covered = {month for month, rows in by_month.items() if rows >= usual * _STRAY_SHARE}
    days = [day for day in rows_by_day if 12 * day.year + day.month in covered]
    spanned = max(1, round(((max(days) - min(days)).days + 1) / _DAYS_PER_MONTH))
    strays = sum(rows for month, rows in by_month.items() if month not in covered)
    return min(len(covered), spanned), strays


def longest_silence(days: Iterable[date]) -> tuple[date, date]:
    """The two successive days with rows that lie furthest apart, or the only such day twice."""
    ordered = sorted(days)
    return max(pairwise([ordered[0], *ordered]), key=lambda pair: pair[1] - pair[0])
