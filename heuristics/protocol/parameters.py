"""Parameters of the built-in methods, checked when they are set."""

import math
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import TypeVar, get_args

from ...instances import InputError

Number = TypeVar("Number", int, float)


def within(default: Number, low: float, high: float = math.inf) -> Number:
    return field(default=default, metadata={"low": low, "high": high})


@dataclass(frozen=True)
class Parameters:
    """A field is a Literal of choices, or a number made with `within`."""

    def __post_init__(self) -> None:
        for entry in fields(self):
            value = getattr(self, entry.name)
            if choices := get_args(entry.type):
                fine, wanted = value in choices, f"one of {', '.join(choices)}"
            else:
                low, high = entry.metadata["low"], entry.metadata["high"]
                whole = entry.type is int
                fine = isinstance(value, Integral if whole else Real) and not isinstance(
                    value, bool
                )
                fine = fine and low <= value <= high and value < math.inf
                wanted = f"a {'whole ' * whole}number "
                wanted += f"of {low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
            if not fine:
                raise InputError(f"parameter {entry.name} must be {wanted}, not {value!r}")
