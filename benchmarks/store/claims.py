"""Holding every plan of an instance against every bound claimed for it."""

import math

from ...formulation import BoundViolation
from ...formulation.judging.result import OPTIMALITY_TOLERANCE
from .database import Verdict


class Claims:
    """The cheapest verified plan and the highest claimed bound of one instance."""

    def __init__(self, instance_name: str) -> None:
        self._name = instance_name
        self._plan, self._bound = (math.inf, ""), 0.0

    def add(self, verdict: Verdict, finder: str) -> None:
        if verdict.cost is not None:
            self._plan = min(self._plan, (verdict.cost, finder))
        proved = math.inf if verdict.status == "infeasible" else verdict.bound or 0.0
        self._bound = max(self._bound, proved)
        cost, finder = self._plan
        if cost * (1 + OPTIMALITY_TOLERANCE) < self._bound:
            raise BoundViolation(
                f"{self._name}: a verified plan ({finder}) costs {cost!r}, "
                f"less than the claimed lower bound {self._bound!r}"
            )
