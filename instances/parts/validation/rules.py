"""All the rules together."""

from collections.abc import Mapping
from typing import Any

from ...errors import Flaw
from ...maxima import MAX_HORIZON, size_problem
from ..records import Parts
from .network import equipment_problems, section_problems, tie_problems, type_problems
from .requirements import area_problems, commitment_problems, empty_areas, limit_problems
from .values import Problems, bad_number, name_problem, number_problem


def find_problems(parts: Parts, settings: Mapping[str, Any]) -> list[Flaw]:
    problems = list(_setting_problems(settings))
    unsound = any(place == ("horizon",) for place, _ in problems)
    horizon = None if unsound else int(settings["horizon"])
    if cause := size_problem(len(parts.equipment), horizon or 1):
        return [*problems, Flaw(("equipment",), cause)]
    return [*problems, *limit_problems(parts, settings, horizon), *part_problems(parts, horizon)]


def part_problems(parts: Parts, horizon: int | None = None) -> list[Flaw]:
    """The problems that show without the settings."""
    problems = [*section_problems(parts.sections), *area_problems(parts, horizon)]
    if parts.areas and not problems:
        problems += empty_areas(parts)
    problems += tie_problems(parts.ties, parts.sections)
    problems += type_problems(parts.types)
    problems += equipment_problems(parts.equipment, parts.sections, parts.types)
    if parts.commitments:
        problems += commitment_problems(parts, horizon)
    return problems


def _setting_problems(settings: Mapping[str, Any]) -> Problems:
    if cause := name_problem(settings["name"]):
        yield Flaw(("name",), cause)
    cause = number_problem(settings["horizon"], MAX_HORIZON, whole=True)
    if cause or settings["horizon"] == 0:
        yield Flaw(("horizon",), cause or "must be at least 1 year")
    if cause := number_problem(settings["interest_rate"], 1):
        yield Flaw(("interest_rate",), cause + "; ten percent is 0.10" * ("limit" in cause))
    if (discounting := settings["discounting"]) not in ("start", "end"):
        yield Flaw(("discounting",), f"must be 'start' or 'end', not {discounting!r}")
    if settings["repair_hours"] is not None:
        yield from bad_number(settings["repair_hours"], ("repair_hours",))
    yield from bad_number(settings["switching_hours"], ("switching_hours",))
