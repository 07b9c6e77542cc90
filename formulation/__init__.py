"""What a plan costs and whether it is feasible; the MILPs; bounds."""

from .exact.certificate import Check, check, lagrangian_bound
from .exact.frontier import frontier
from .exact.lowest import LowestFec, lowest_fec
from .exact.solving import solve_exact
from .judging.evaluator import Evaluation, evaluate
from .judging.result import BoundViolation, Result
from .milp.models import build_model, solve_model, write_model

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
