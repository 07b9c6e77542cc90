"""Running benchmarks, the results store, gaps, profiles, statistics, tuning and the gate."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .baseline import write_baseline
    from .comparison import Comparison, compare
    from .gating import GateVerdict, assert_no_regression, gate
    from .merging import merge
    from .profiles import profile
    from .results import Results, load_results
    from .runner import bench
    from .statistics import summarise, time_to_target
    from .tuning.tuner import Tuning, tune

__all__ = [
    "Comparison",
    "GateVerdict",
    "Results",
    "Tuning",
    "assert_no_regression",
    "bench",
    "compare",
    "gate",
    "load_results",
    "merge",
    "profile",
    "summarise",
    "time_to_target",
    "tune",
    "write_baseline",
]
_MODULES = {
    "Comparison": "comparison",
    "GateVerdict": "gating",
    "Results": "results",
    "Tuning": "tuning.tuner",
    "assert_no_regression": "gating",
    "bench": "runner",
    "compare": "comparison",
    "gate": "gating",
    "load_results": "results",
    "merge": "merging",
    "profile": "profiles",
    "summarise": "statistics",
    "time_to_target": "statistics",
    "tune": "tuning.tuner",
    "write_baseline": "baseline",
}


def __getattr__(name: str) -> Any:
    """Import on first use: a worker process starts in this package, and needs none of these."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
