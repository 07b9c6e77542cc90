"""What a plan costs and whether it is feasible; the MILPs; bounds."""

from .exact.best_effort import BestEffort, Miss, best_effort
from .exact.certificate import Check, check, lagrangian_bound
from .exact.confidence import solve_confidently
from .exact.frontier import frontier
from .exact.lowest import LeastBudget, LowestFec, least_budget, lowest_fec
from .exact.solving import solve_exact
from .judging.evaluator import Evaluation, evaluate
from .judging.result import BoundViolation, Result
from .judging.risk import Risk, risk
from .milp.models import build_model, solve_model, write_model

__all__ = [
    "BestEffort",
    "BoundViolation",
    "Check",
    "Evaluation",
    "LeastBudget",
    "LowestFec",
    "Miss",
    "Result",
    "Risk",
    "best_effort",
    "build_model",
    "check",
    "evaluate",
    "frontier",
    "lagrangian_bound",
    "least_budget",
    "lowest_fec",
    "risk",
    "solve_confidently",
    "solve_exact",
    "solve_model",
    "write_model",
]
