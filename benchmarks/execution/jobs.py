"""What is sent to a worker, and what comes back."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ...formulation.result import Status
from ...heuristics.protocol.method import Method
from ...instances.arrays import Plan
from .code import Code


class Job(NamedTuple):
    key: str
    method: Method
    code: Code
    instance: bytes | None = None
    """Pickled. Without it, the job only loads the method."""
    seed: int = 0
    time_limit: float | None = None
    patience: float = 0.0
    """Seconds of work after which the worker is killed."""


@dataclass(frozen=True)
class Outcome:
    status: Status
    seconds: float = 0.0
    message: str = ""
    plan: Plan | None = None
    cost: float | None = None
    bound: float | None = None
    stopped_by: Literal["time", "interrupt"] | None = None
    trace: tuple[tuple[float, float], ...] = ()
    environment: dict[str, Any] = field(default_factory=dict)
    bound_violated: bool = False
