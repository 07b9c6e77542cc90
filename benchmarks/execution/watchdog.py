"""Timing a run inside a worker: imports are free, and a run that hangs ends the process."""

import builtins
import faulthandler
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from ...formulation.runtime.clock import work_time
from .processes import LONGEST_WAIT

LOADING_SECONDS = 300.0
"""The time allowed for importing or compiling, which the time limit does not count."""


@contextmanager
def watchdog(seconds: float, last_words: TextIO) -> Iterator[None]:
    """End the process after so much work, even inside compiled code, and note where it was."""
    deadline, owner = work_time.now() + seconds, os.getpid()

    def arm(running: bool) -> None:
        # A forked child would wait forever for the watchdog's thread, which it does not have.
        if os.getpid() != owner:
            return
        left = max(deadline - work_time.now(), 0.01) if running else LOADING_SECONDS
        if left > LONGEST_WAIT:  # Too long to set. The parent's own deadline still holds.
            faulthandler.cancel_dump_traceback_later()
        else:
            faulthandler.dump_traceback_later(left, exit=True, file=last_words)

    work_time.on_change = arm
    arm(True)
    try:
        yield
    finally:
        work_time.on_change = lambda running: None
        faulthandler.cancel_dump_traceback_later()


def stop_clock_for_imports() -> None:
    """Leave imports out of a run's time, as only a worker's first run would pay for them."""
    plain_import = builtins.__import__

    def untimed_import(name: str, *arguments: Any, **keywords: Any) -> Any:
        if (
            name in sys.modules
            or threading.current_thread() is not threading.main_thread()
            or not sys._getframe(1).f_code.co_filename.endswith(".py")
        ):
            return plain_import(name, *arguments, **keywords)
        with work_time.paused():
            return plain_import(name, *arguments, **keywords)

    builtins.__import__ = untimed_import
