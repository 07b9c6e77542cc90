"""The worker process: reads jobs from standard input and writes their outcomes back."""

import builtins
import faulthandler
import os
import pickle
import queue
import random
import shutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO, NoReturn, TextIO

import numpy as np

from ...formulation import BoundViolation
from ...formulation.runtime.clock import work_time
from ...heuristics.protocol.plugins import describe
from ...heuristics.protocol.solving import run
from ...instances import InputError
from .code import framework_digest
from .environment import environment
from .jobs import Job, Outcome
from .loader import Loader
from .sandbox import IDLE_SECONDS, LAST_WORDS, LOADING_SECONDS

_unpickled = lru_cache(maxsize=1)(pickle.loads)


def main(scratch: Path) -> NoReturn:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a plug-in prints or reads must stay out of the conversation.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.dont_write_bytecode = True
    _stop_clock_for_imports()
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox, scratch), daemon=True).start()
    loader = Loader(scratch)
    with (scratch / LAST_WORDS).open("w") as last_words:
        faulthandler.enable(last_words, all_threads=False)
        while True:
            try:
                request = inbox.get(timeout=2 * IDLE_SECONDS)
            except queue.Empty:
                _leave(scratch)
            outcome = _perform(request, loader, last_words)
            sys.stdout.flush()
            pickle.dump(outcome, replies)
            replies.flush()


def _listen(requests: BinaryIO, inbox: queue.SimpleQueue[bytes], scratch: Path) -> None:
    """The pipe closes when the parent dies, however it dies. No worker outlives it."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        _leave(scratch)


def _leave(scratch: Path) -> NoReturn:
    shutil.rmtree(scratch, ignore_errors=True)
    if hasattr(os, "killpg"):
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


def _perform(request: bytes, loader: Loader, last_words: TextIO) -> Outcome:
    try:
        with _watchdog(LOADING_SECONDS, last_words):
            search_path, pickled = pickle.loads(request)
            sys.path += [entry for entry in search_path if entry not in sys.path]
            job: Job = pickle.loads(pickled)
            if job.code.framework != framework_digest():
                raise InputError("the worker has another version of gridmaint")
            # For heuristics that draw from the global generators instead of `rng`.
            random.seed(job.seed)
            np.random.seed(job.seed % 2**32)
            heuristic = loader.load(job.method, job.code)
            if job.instance is None:
                return Outcome("unknown")
            instance = _unpickled(job.instance)
        with _watchdog(job.patience, last_words):
            result = run(instance, job.method, heuristic, job.seed, job.time_limit)
    except BoundViolation as error:
        return Outcome("failed", message=str(error), bound_violated=True)
    except BaseException as error:
        cause = str(error) if isinstance(error, InputError) else describe(error)
        return Outcome("failed", message=cause, environment=environment())
    return Outcome(
        status=result.status,
        seconds=result.seconds,
        message=result.message,
        plan=result.plan,
        bound=result.bound,
        stopped_by=result.stopped_by,
        trace=result.trace,
        environment=environment(),
    )


@contextmanager
def _watchdog(seconds: float, last_words: TextIO) -> Iterator[None]:
    """End the process after so much work, even inside compiled code, and note where it was."""
    deadline = work_time.now() + seconds

    def arm(running: bool) -> None:
        left = max(deadline - work_time.now(), 0.01) if running else LOADING_SECONDS
        faulthandler.dump_traceback_later(min(left, 1e8), exit=True, file=last_words)

    work_time.on_change = arm
    arm(True)
    try:
        yield
    finally:
        work_time.on_change = lambda running: None
        faulthandler.cancel_dump_traceback_later()


def _stop_clock_for_imports() -> None:
    """An import inside a heuristic would be charged to whichever run came first."""
    plain_import = builtins.__import__

    def untimed_import(name: str, *arguments: Any, **keywords: Any) -> Any:
        if name in sys.modules or not sys._getframe(1).f_code.co_filename.endswith(".py"):
            return plain_import(name, *arguments, **keywords)
        with work_time.paused():
            return plain_import(name, *arguments, **keywords)

    builtins.__import__ = untimed_import


if __name__ == "__main__":
    main(Path(sys.argv[1]))
