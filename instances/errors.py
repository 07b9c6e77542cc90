"""How bad input is reported: the place, the cause and, where there is one, the likely fix."""

import difflib
import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

MOST_PROBLEMS_SHOWN = 50
"""About a screenful. An error counts the rest."""
_MOST_COMPARED = 1000
"""Fuzzy matching is slow, and among more names than this a near miss says little."""

Place = tuple[str | int, ...]
"""A path into an instance, such as ``("equipment", 3, "size")``."""


class InputError(ValueError):
    """A file, name or value that gridmaint cannot accept.

    The message names the file, the place in it and the cause. Where an input has several faults,
    one error lists them, a line each.
    """


class InputWarning(UserWarning):
    """Input that was accepted but may not mean what its author intended.

    An ignored column is one example. ``warnings.simplefilter("error", InputWarning)`` turns all
    of these into errors.
    """


class Flaw(NamedTuple):
    """One broken rule of an instance."""

    place: Place
    cause: str


class InvalidInstance(InputError):
    """The flaws of an instance. A file's reader catches it, to name its own rows as the places."""

    def __init__(self, problems: Sequence[Flaw]) -> None:
        super().__init__(problems)
        self.problems = problems

    def __str__(self) -> str:
        return listing(self.located(dotted))

    def located(self, describe: Callable[[Place], str]) -> list[str]:
        return [f"{describe(place)}: {cause}" for place, cause in self.problems]


def dotted(place: Place) -> str:
    """``("equipment", 3, "size")`` as ``equipment[3].size``."""
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
    return "".join(parts).removeprefix(".") or "top level"


def listing(messages: Sequence[str]) -> str:
    """Several problems as one message."""
    if len(messages) == 1:
        return messages[0]
    lines = [f"{len(messages)} problems", *messages[:MOST_PROBLEMS_SHOWN]]
    if len(messages) > MOST_PROBLEMS_SHOWN:
        lines.append(f"and {len(messages) - MOST_PROBLEMS_SHOWN} more")
    return "\n  ".join(lines)


def suggestion(name: str, known: Iterable[str]) -> str:
    """``"; did you mean 'x'?"``, or nothing when no known name is close."""
    close = difflib.get_close_matches(name[:100], list(islice(known, _MOST_COMPARED)), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def notify(message: str) -> None:
    """Issue an `InputWarning`."""
    warnings.warn(message, InputWarning, stacklevel=2)


def missing_extra(feature: str, extra: str) -> InputError:
    return InputError(
        f"{feature} needs the '{extra}' extra. Install it with: pip install \"gridmaint[{extra}]\" "
        f'(in a clone: pip install ".[{extra}]")'
    )
