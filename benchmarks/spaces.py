"""A space of parameters, ``name=low..high`` or ``name=a|b``, and Optuna's search in it."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ..heuristics.protocol.method import parse_value
from ..instances import InputError
from ..instances.errors import missing_extra
from .grids import alternatives

MAX_TRIALS = 10_000
LOGARITHMIC_FROM = 100
"""A positive range whose ends are this many times apart is searched on a logarithmic scale."""


class Range(NamedTuple):
    low: float
    high: float

    @property
    def examples(self) -> tuple[Any, ...]:
        return self.low, self.high

    def suggest(self, trial: Any, name: str) -> Any:
        """`trial` is Optuna's."""
        whole = isinstance(self.low, int) and isinstance(self.high, int)
        log = 0 < LOGARITHMIC_FROM * self.low <= self.high
        value = (trial.suggest_int if whole else trial.suggest_float)(name, *self, log=log)
        return value if whole else self._rounded(value)

    def _rounded(self, value: float) -> float:
        """To digits that can be typed, and that are the same on every processor."""
        scale = min(self.high - self.low, abs(value)) or 1.0
        return min(max(round(value, 3 - math.floor(math.log10(scale))), self.low), self.high)


class Choice(NamedTuple):
    examples: tuple[Any, ...]

    def suggest(self, trial: Any, name: str) -> Any:
        # By position, as Optuna would take True for 1.
        return self.examples[trial.suggest_categorical(name, range(len(self.examples)))]


Space = Mapping[str, Range | Choice]


def parse_space(texts: str | Iterable[str]) -> Space:
    space: dict[str, Range | Choice] = {}
    for text in [texts] if isinstance(texts, str) else texts:
        name, _, values = (part.strip() for part in text.partition("="))
        if name in space:
            raise InputError(f"space {text!r}: {name} is given twice")
        choices = alternatives(values)
        if name.isidentifier() and len(choices) > 1 and all(choices):
            space[name] = Choice(tuple(map(parse_value, dict.fromkeys(choices))))
        elif name.isidentifier() and ".." in values:
            space[name] = _range(text, *values.split("..", 1))
        else:
            raise InputError(f"space {text!r}: write name=low..high, or name=a|b in quotes")
    if not space:
        raise InputError("there is nothing to tune: give a space, such as 'iterations=100..1000'")
    return dict(sorted(space.items()))


def _range(text: str, *ends: str) -> Range:
    low, high = (parse_value(end.strip()) for end in ends)
    numbers = all(type(end) in (int, float) and abs(end) <= 1e18 for end in (low, high))
    if not (numbers and low < high):
        raise InputError(f"space {text!r}: a range takes two finite numbers, the lower one first")
    return Range(low, high)


def fitted(space: Space, defaults: Mapping[str, Any]) -> Space:
    """``0..1`` is every number in between if the parameter's default is no whole number."""
    return {
        name: Range(*map(float, values))
        if isinstance(values, Range) and isinstance(defaults.get(name), float)
        else values
        for name, values in space.items()
    }


def require_search(trials: int) -> None:
    try:
        import optuna  # noqa: F401
    except ImportError:
        raise missing_extra("gridmaint tune", "tune") from None
    if not 1 <= trials <= MAX_TRIALS:
        raise InputError(f"trials: must be from 1 to {MAX_TRIALS:,}, not {trials}")


def search(space: Space, score: Callable[[dict[str, Any]], float], trials: int, seed: int) -> None:
    """Call `score` with the values that Optuna expects to make it lowest.

    The same scores lead to the same values, so a search resumes by starting again: the store
    answers for the trials that were made.
    """
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        history = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed % 2**32))
        for _ in range(trials):
            trial = history.ask()
            values = {name: values.suggest(trial, name) for name, values in space.items()}
            history.tell(trial, score(values))
    finally:
        optuna.logging.set_verbosity(verbosity)
