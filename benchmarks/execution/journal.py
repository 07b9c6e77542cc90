"""Noting every file that a run opens, in the worker and in the processes that it starts.

Python's audit events see a file however it comes to be loaded: by import, `runpy`, `exec` of its
text, `ctypes` or a plain `open`.
"""

import json
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple

Use = Literal["read", "linked", "written"]
"""A linked file is native code, which stays in the process."""
_WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND


class Opened(NamedTuple):
    path: str
    use: Use
    stamp: str | None
    """As `stamp_of` gave it then."""
    relative: bool = False
    """Whether it was named from the current folder."""


def stamp_of(path: str | Path) -> str | None:
    """Changes when the file does. None if it is no regular file."""
    try:
        found = Path(path).stat()
    except (OSError, ValueError):
        return None
    regular = stat.S_ISREG(found.st_mode)
    return f"{found.st_size} {found.st_mtime_ns} {found.st_ctime_ns}" if regular else None


class Journal:
    """A file to which every process of a run appends. It listens until the process ends."""

    def __init__(self, path: Path, *, recording: bool = False) -> None:
        self._writer, self._reader = path.open("ab", buffering=0), path.open("rb")
        self._recording = recording
        self._noted: set[tuple[Any, Use]] = set()
        sys.addaudithook(self._hear)

    @contextmanager
    def recording(self) -> Iterator[None]:
        self._noted.clear()
        self._recording = True
        try:
            yield
        finally:
            self._recording = False

    def news(self) -> list[Opened]:
        """What has been noted since the last call."""
        opened = []
        for line in self._reader.read().splitlines():
            with suppress(ValueError, TypeError):  # A process was killed in the middle of a line.
                opened.append(Opened(*json.loads(line)))
        return opened

    def close(self) -> None:
        self._recording = False
        self._writer.close()
        self._reader.close()

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            self._note(arguments[0], "written" if arguments[2] & _WRITING else "read")
        elif event == "import":
            self._note(arguments[1], "linked")
        elif event == "ctypes.dlopen":
            self._note(arguments[0], "linked")
        elif event == "os.rename":
            self._note(arguments[1], "written")

    def _note(self, name: Any, use: Use) -> None:
        if not self._recording or not isinstance(name, str | bytes | os.PathLike):
            return
        # An error here would be raised by the plug-in's own call.
        with suppress(OSError, ValueError, TypeError):
            given = Path(os.fsdecode(name))
            path = str(given.absolute())
            if (path, use) not in self._noted and ((stamp := stamp_of(path)) or use == "written"):
                self._noted.add((path, use))
                line = json.dumps(Opened(path, use, stamp, not given.is_absolute()))
                self._writer.write(f"{line}\n".encode())
