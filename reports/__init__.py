"""Tables, figures and HTML."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .benchmark_report import write_report
    from .frontier_report import write_frontier
    from .gate_report import write_gate_junit, write_gate_markdown
    from .plan_files import write_plan
    from .profile_report import write_profile

__all__ = [
    "write_frontier",
    "write_gate_junit",
    "write_gate_markdown",
    "write_plan",
    "write_profile",
    "write_report",
]
_MODULES = {
    "write_frontier": "frontier_report",
    "write_gate_junit": "gate_report",
    "write_gate_markdown": "gate_report",
    "write_plan": "plan_files",
    "write_profile": "profile_report",
    "write_report": "benchmark_report",
}


def __getattr__(name: str) -> Any:
    """Import on first use: writing a plan should not wait a second for pandas and Matplotlib."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
