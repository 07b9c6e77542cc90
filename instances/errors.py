"""How bad input is reported: the place, the cause and, where there is one, the likely fix."""

import difflib
import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

MOST_PROBLEMS_SHOWN = 50

Place = tuple[str | int, ...]
"""A path into an instance, such as ``("equipment", 3, "size")``."""


class InputError(ValueError):
    """A file, name or value that gridmaint cannot accept."""


class InputWarning(UserWarning):
    """Input that was accepted but may not mean what its author intended."""


class Flaw(NamedTuple):
    place: Place
    cause: str


class InvalidInstance(InputError):
    """Broken rules, kept apart from their places so that a reader can name its own rows."""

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
    # Fuzzy matching is slow, and among very many names a near miss says little.
    close = difflib.get_close_matches(name[:100], list(islice(known, 1000)), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def notify(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def missing_extra(feature: str, extra: str) -> InputError:
    return InputError(
        f"{feature} needs the '{extra}' extra. Install it with: pip install \"gridmaint[{extra}]\" "
        f'(in a clone: pip install ".[{extra}]")'
    )
