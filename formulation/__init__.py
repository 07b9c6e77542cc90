"""What a plan costs and whether it is feasible; the MILPs; bounds."""

from .certificate import Check, check, lagrangian_bound
from .evaluator import Evaluation, evaluate
from .exact.solving import solve_exact
from .exact.tradeoffs import LowestFec, frontier, lowest_fec
from .milp.models import build_model, solve_model, write_model
from .result import BoundViolation, Result

__all__ = [
    "BoundViolation",
    "Check",
    "Evaluation",
    "LowestFec",
    "Result",
    "build_model",
    "check",
    "evaluate",
    "frontier",
    "lagrangian_bound",
    "lowest_fec",
    "solve_exact",
    "solve_model",
    "write_model",
]
