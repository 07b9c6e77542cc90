"""Phrases that the importers' notices share."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ..errors import notify

_MOST_NAMED = 5


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def examples(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)


def notify_about(path: Path, messages: Iterable[str]) -> None:
    for message in messages:
        notify(f"{path}: {message}")
