"""Running benchmarks, the results store, gaps, profiles, statistics and the gate."""

from .baseline import write_baseline
from .comparison import Comparison, compare
from .gating import GateVerdict, assert_no_regression, gate
from .profiles import profile
from .results import Results, load_results
from .runner import bench
from .statistics import summarise, time_to_target

__all__ = [
    "Comparison",
    "GateVerdict",
    "Results",
    "assert_no_regression",
    "bench",
    "compare",
    "gate",
    "load_results",
    "profile",
    "summarise",
    "time_to_target",
    "write_baseline",
]
