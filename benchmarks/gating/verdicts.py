"""What the gate finds."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from ..store.results import TIE


@dataclass(frozen=True, eq=False)
class MethodVerdict:
    """What the gate found for one method."""

    method: str
    problems: list[str]
    """Why the method fails the gate."""
    gaps: pd.DataFrame
    """By instance, worst change first: the mean gap `before` and `after`, and the `change`."""
    p_value: float | None
    """The chance of so large a loss if nothing had changed."""
    improved: bool = False
    """Whether the baseline would fail the gate against the candidate."""
    doubts: list[str] = field(default_factory=list)
    """Losses past a tolerance that there are too few runs to test."""

    @property
    def worse(self) -> pd.DataFrame:
        return self.gaps[self.gaps["change"] > TIE]


@dataclass(frozen=True, eq=False)
class GateVerdict:
    """What `gate` found. It is true if the candidate passed, and prints as its findings.

    Attributes
    ----------
    methods
        For each method: its label `method`; the `problems` for which it fails; the `doubts` that
        there are too few runs to settle; its `gaps` by instance (`before`, `after`, `change`);
        the `p_value` of its loss; and whether it `improved`.
    notes
        Remarks that do not decide the outcome, such as instances that were not compared.
    """

    methods: list[MethodVerdict]
    notes: list[str]

    @property
    def outcome(self) -> Literal["passed", "failed", "cannot tell"]:
        """``failed`` if a method has a problem, else ``cannot tell`` if one has a doubt."""
        if any(verdict.problems for verdict in self.methods):
            return "failed"
        return "cannot tell" if any(verdict.doubts for verdict in self.methods) else "passed"

    @property
    def passed(self) -> bool:
        """Whether the outcome is ``passed``."""
        return self.outcome == "passed"

    @property
    def findings(self) -> list[str]:
        """The reasons why the candidate did not pass, each led by its method."""
        return [
            f"{v.method}: {finding}" for v in self.methods for finding in v.problems or v.doubts
        ]

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return "\n".join([f"gate {self.outcome}", *self.findings])
