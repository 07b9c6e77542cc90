"""The ``gridmaint`` command.

Commands import what they need when they run, so that --help answers at once.
"""

import os
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from typing import Any

import typer

from . import benchmarking, networks, planning

BAD_INPUT = 2
INTERNAL_ERROR = 3
INTERRUPTED = 130

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "solve": planning.solve,
    "check": planning.check,
    "frontier": planning.frontier,
    "lowest-fec": planning.lowest_fec,
    "bench": benchmarking.bench,
    "report": benchmarking.report,
    "baseline": benchmarking.baseline,
    "gate": benchmarking.gate,
    "profile": benchmarking.profile,
    "import": networks.import_feeder,
    "export": networks.export,
    "generate": networks.generate,
    "list": networks.list_names,
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(_command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"gridmaint {version('gridmaint')}")
        raise typer.Exit


@app.callback()
def _gridmaint(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Plan preventive maintenance on a distribution network, and score heuristics for it.

    Exit status: 0 success, 1 a negative verdict, 2 bad input.

    \b
    Example:
      gridmaint solve case1-h3-fec0.55-j10
    """


def run(arguments: list[str] | None = None) -> int:
    """Run one command and return its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            app(arguments, prog_name="gridmaint")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 0
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        return _report(error)
    return 0


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    status = run()
    if any(thread.name.startswith("highs") for thread in threading.enumerate()):
        # HiGHS overran its time limit and was left behind. Do not wait for it.
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _report(error: Exception) -> int:
    from ..formulation import BoundViolation
    from ..instances import InputError

    if isinstance(error, BoundViolation):
        print(f"BOUND VIOLATED: {error}\nNo gap from this run can be trusted.", file=sys.stderr)
        return 1
    if isinstance(error, InputError | OSError | MemoryError):
        print(f"error: {error or 'out of memory'}", file=sys.stderr)
        return BAD_INPUT
    traceback.print_exception(error)
    print("This is a fault in gridmaint, not in your input.", file=sys.stderr)
    return INTERNAL_ERROR
