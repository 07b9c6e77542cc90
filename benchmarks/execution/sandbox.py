"""The parent's side of one worker process. Whatever happens in there costs one run."""

import os
import pickle
import queue
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, cast

import cloudpickle

from .jobs import Job, Outcome

LAST_WORDS = "last-words.txt"
LOADING_SECONDS = 300.0
"""The time allowed for importing or compiling, which the time limit does not count."""
IDLE_SECONDS = 60.0
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class Sandbox:
    """Starts a worker when one is needed. Plug-ins never share one with another method."""

    def __init__(self) -> None:
        self._worker: _Worker | None = None
        self._tenant = ""
        self._last_used = 0.0
        self._closed = False

    def run(self, job: Job) -> Outcome:
        tenant = job.code.framework if job.method.built_in else job.code.digest
        stale = tenant != self._tenant or time.monotonic() - self._last_used > IDLE_SECONDS
        if self._worker is None or stale or not self._worker.alive:
            if self._worker:
                self._worker.kill()
            self._worker, self._tenant = _Worker(), tenant
        if self._closed:
            self._worker.kill()
        outcome = self._worker.run(job)
        self._last_used = time.monotonic()
        return outcome

    def close(self) -> None:
        """May be called from another thread, to abandon the job in progress."""
        self._closed = True
        if self._worker:
            self._worker.kill()


class _Worker:
    def __init__(self) -> None:
        self._scratch = Path(tempfile.mkdtemp(prefix="gridmaint-"))
        settings = {**dict.fromkeys(_ONE_THREAD, "1"), "PYTHONHASHSEED": "0"}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker", str(self._scratch)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | settings,
            start_new_session=True,  # Ctrl-C is the parent's to handle.
        )
        self._replies: queue.SimpleQueue[Outcome | None] = queue.SimpleQueue()
        self._requests = cast(IO[bytes], self._process.stdin)
        self._killed = False
        threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, job: Job) -> Outcome:
        started = time.monotonic()
        search_path = [str(Path(entry).resolve()) for entry in sys.path]
        request = pickle.dumps((search_path, cloudpickle.dumps(job)))
        with suppress(OSError, ValueError):  # A dead worker is reported below.
            pickle.dump(request, self._requests)
            self._requests.flush()
        # The worker enforces the limit itself. This deadline is for one that cannot.
        while self.alive and time.monotonic() - started < job.patience + 2 * LOADING_SECONDS:
            with suppress(queue.Empty):
                if outcome := self._replies.get(timeout=0.1):
                    return outcome
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(1)
                break
        cause = self._cause_of_death(job)
        self.kill()
        return Outcome("failed", time.monotonic() - started, cause)

    def kill(self) -> None:
        if not self._killed and hasattr(os, "killpg"):
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._killed = True
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._requests.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _listen(self, replies: IO[bytes]) -> None:
        with replies, suppress(Exception):
            while True:
                self._replies.put(pickle.load(replies))
        self._replies.put(None)

    def _cause_of_death(self, job: Job) -> str:
        code, words = self._process.poll(), ""
        with suppress(OSError):
            words = (self._scratch / LAST_WORDS).read_text(errors="replace")
        frames = re.findall(r'File "(.*)", line (\d+)', words)
        wanted = job.method.file.name if job.method.file else None
        places = [(Path(file).name, line) for file, line in frames if Path(file).name == wanted]
        where = " ({}, line {})".format(*places[0]) if places else ""
        if code is None or words.startswith("Timeout"):
            return f"it ran past its time limit and was killed{where}"
        if code < 0:
            return f"the interpreter crashed: {signal.strsignal(-code)} (signal {-code}){where}"
        return f"it ended the interpreter with exit status {code}"
