"""Construction, moves, the built-in methods and the plug-in protocol."""

from .agh import agh
from .bls import bls
from .bps import bps
from .bsa import bsa
from .climb import climb
from .grasp import grasp
from .greedy import greedy
from .lagrange import lagrange
from .moves import best_neighbour, drop_one, shift_year, swap_pair
from .solving import solve
from .state import Move, State
from .tracker import Heuristic, NoPlanFound, Tracker

__all__ = [
    "Heuristic",
    "Move",
    "NoPlanFound",
    "State",
    "Tracker",
    "agh",
    "best_neighbour",
    "bls",
    "bps",
    "bsa",
    "climb",
    "drop_one",
    "grasp",
    "greedy",
    "lagrange",
    "shift_year",
    "solve",
    "swap_pair",
]
