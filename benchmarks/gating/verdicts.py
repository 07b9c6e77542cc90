"""What the gate finds."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from ..store.results import TIE


@dataclass(frozen=True, eq=False)
class MethodVerdict:
    method: str
    problems: list[str]
    """Why the method fails the gate."""
    gaps: pd.DataFrame
    """By instance, worst change first: the mean gap `before` and `after`, and the `change`."""
    p_value: float | None
    """The chance of so large a loss if nothing had changed."""
    improved: bool = False
    doubts: list[str] = field(default_factory=list)
    """Losses past a tolerance that there are too few runs to test."""

    @property
    def worse(self) -> pd.DataFrame:
        return self.gaps[self.gaps["change"] > TIE]


@dataclass(frozen=True, eq=False)
class GateVerdict:
    methods: list[MethodVerdict]
    notes: list[str]

    @property
    def outcome(self) -> Literal["passed", "failed", "cannot tell"]:
        if any(verdict.problems for verdict in self.methods):
            return "failed"
        return "cannot tell" if any(verdict.doubts for verdict in self.methods) else "passed"

    @property
    def passed(self) -> bool:
        return self.outcome == "passed"

    @property
    def findings(self) -> list[str]:
        """Why it did not pass."""
        return [
            f"{v.method}: {finding}" for v in self.methods for finding in v.problems or v.doubts
        ]

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return "\n".join([f"gate {self.outcome}", *self.findings])
