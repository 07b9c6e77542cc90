"""Tables, figures and HTML."""

from ..lazy import load_public_name as _load_public_name

TYPE_CHECKING = False  # Importing `typing` for it would take longer than all the rest.
if TYPE_CHECKING:
    from .benchmark.gate import write_gate_junit, write_gate_markdown
    from .benchmark.profile import write_profile
    from .benchmark.report import write_report
    from .plan.files import write_plan
    from .plan.frontier import write_frontier

__all__ = [
    "write_frontier",
    "write_gate_junit",
    "write_gate_markdown",
    "write_plan",
    "write_profile",
    "write_report",
]
_HOMES = {
    "benchmark.gate": ["write_gate_junit", "write_gate_markdown"],
    "benchmark.profile": ["write_profile"],
    "benchmark.report": ["write_report"],
    "plan.files": ["write_plan"],
    "plan.frontier": ["write_frontier"],
}


def __getattr__(name: str) -> object:
    return _load_public_name(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return __all__
