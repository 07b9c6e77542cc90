"""Marking a folder whose last command was refused, so that its older runs get no verdict.

The mark is a text file beside the database, because it must be written without waiting for the
folder's lock, and without converting a folder of an older format.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_FILE_NAME = "refused.txt"


@contextmanager
def noting_refusal(folder: Path) -> Iterator[None]:
    """Mark the folder if the block raises. It encloses what a command does before its study."""
    try:
        yield
    except BaseException as error:
        cause = str(error) or "it was interrupted before its first run"
        with suppress(OSError):
            if (folder / "results.sqlite").is_file():
                (folder / _FILE_NAME).write_text(f"{cause}\n", encoding="utf-8", errors="replace")
        raise


def refusal_of(folder: Path) -> str | None:
    """Why the last command on the folder was refused, if it was."""
    with suppress(FileNotFoundError):
        cause = (folder / _FILE_NAME).read_text(encoding="utf-8", errors="replace").strip()
        return cause or "the cause was not saved"
    return None


def clear_refusal(folder: Path) -> None:
    (folder / _FILE_NAME).unlink(missing_ok=True)
