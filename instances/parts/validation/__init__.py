"""The rules that every instance obeys, whatever it was read from."""

from .ageing import fall_cause
from .network import type_problems
from .requirements import is_limited_or_priced
from .rules import find_problems, part_problems
from .values import is_per_year, name_problem, number_problem, points_of

__all__ = [
    "fall_cause",
    "find_problems",
    "is_limited_or_priced",
    "is_per_year",
    "name_problem",
    "number_problem",
    "part_problems",
    "points_of",
    "type_problems",
]
