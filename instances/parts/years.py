"""Years of a plan, which users may count from 1 or give as calendar years."""

from numbers import Real
from typing import Any

from ..maxima import MAX_HORIZON

CALENDAR_YEARS = range(1000, 10_000)
"""They have four digits, so that none can be taken for a year counted from 1."""


def plan_year(year: float, horizon: int | None, first_year: int | None) -> int:
    """Either kind of year, counted from 1. Raises ValueError with the cause if it is neither.

    `horizon` is None where it is not known yet.
    """
    last = horizon or MAX_HORIZON
    is_calendar = year >= CALENDAR_YEARS.start
    number = year - first_year + 1 if is_calendar and first_year else year
    if year % 1:
        raise ValueError(f"must be a whole number, not {year}")
    if 1 <= number <= last:
        return int(number)
    if is_calendar and not first_year:
        cause = (
            f"must be a year of the plan, from 1 {f'to {last}' if horizon else 'on'}, not {year:g}"
        )
        raise ValueError(f"{cause}; calendar years need the setting 'first_year'")
    if is_calendar and number < 1:
        raise ValueError(f"year {year:g} is before the first year, {first_year}")
    if number < 1:
        raise ValueError(f"years count from 1, so there is no year {year:g}")
    if horizon is None:
        raise ValueError(f"year {year:g} is past the longest horizon, of {last} years")
    span = f", {first_year} to {first_year + last - 1}" if first_year else ""
    raise ValueError(f"year {year:g} is past the horizon of {last} years{span}")


def as_first_year(value: Any) -> int | None:
    """The setting `first_year`, or None where it is absent or is no calendar year."""
    is_year = isinstance(value, Real) and value in CALENDAR_YEARS
    return int(value) if is_year else None
