"""A space of parameters, ``name=low..high`` or ``name=a|b``, and Optuna's search in it."""

import math
from collections.abc import Callable, Iterable, Mapping
from types import ModuleType
from typing import Any, NamedTuple

from ...heuristics.running.method import parse_value
from ...instances import InputError
from ...instances.errors import missing_extra
from ..running.grids import alternatives

MAX_TRIALS = 10_000
_LARGEST_END = 1e18
"""Optuna draws whole numbers as 64-bit integers."""
LOGARITHMIC_FROM = 100
"""A positive range whose ends are this many times apart is searched on a logarithmic scale."""


class Range(NamedTuple):
    low: float
    high: float

    @property
    def examples(self) -> tuple[Any, ...]:
        return self.low, self.high

    @property
    def whole(self) -> bool:
        return isinstance(self.low, int) and isinstance(self.high, int)

    def distribution(self, optuna: ModuleType) -> Any:
        kinds, log = optuna.distributions, 0 < LOGARITHMIC_FROM * self.low <= self.high
        return (kinds.IntDistribution if self.whole else kinds.FloatDistribution)(*self, log=log)

    def value_at(self, point: float) -> float:
        """Round Optuna's point to four digits, which can be typed and are alike everywhere."""
        if self.whole:
            return point
        scale = min(self.high - self.low, abs(point)) or 1.0
        return min(max(round(point, 3 - math.floor(math.log10(scale))), self.low), self.high)

    def point_of(self, value: Any) -> float | None:
        """The value as Optuna sees it, or None if it lies outside the range."""
        number = type(value) is int or (type(value) is float and not self.whole)
        return value if number and self.low <= value <= self.high else None


class Choice(NamedTuple):
    """A list of values. Optuna is given their positions, because it would take True for 1."""

    examples: tuple[Any, ...]

    def distribution(self, optuna: ModuleType) -> Any:
        return optuna.distributions.CategoricalDistribution(range(len(self.examples)))

    def value_at(self, point: int) -> Any:
        return self.examples[point]

    def point_of(self, value: Any) -> int | None:
        return self.examples.index(value) if value in self.examples else None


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
    numbers = all(type(end) in (int, float) and abs(end) <= _LARGEST_END for end in (low, high))
    if not (numbers and low < high):
        raise InputError(f"space {text!r}: a range takes two finite numbers, the lower one first")
    return Range(low, high)


def fitted(space: Space, defaults: Mapping[str, Any]) -> Space:
    """Read a range such as ``0..1`` as fractions where the parameter's default is a float."""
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


def search(
    space: Space,
    score: Callable[[dict[str, Any]], float],
    start: dict[str, Any],
    trials: int,
    seed: int,
) -> None:
    """Call `score` with `start`, and then with the values that Optuna expects to make it lowest.

    The same scores lead to the same values, so a search resumes by starting again: the store
    answers for the trials that were made.
    """
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        history = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed % 2**32))
        axes = {name: values.distribution(optuna) for name, values in space.items()}
        first = score(start)
        points = {name: values.point_of(start.get(name, ...)) for name, values in space.items()}
        if None not in points.values():
            known = optuna.trial.create_trial(params=points, distributions=axes, value=first)
            history.add_trial(known)
        for _ in range(trials):
            trial = history.ask(axes)
            history.tell(trial, score({n: space[n].value_at(trial.params[n]) for n in space}))
    finally:
        optuna.logging.set_verbosity(verbosity)
