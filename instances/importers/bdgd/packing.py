"""Finding the geodatabase in the zip file or the folder that the user names."""

import re
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import TypeVar

from ...errors import InputError

_CATALOGUE = "a00000001.gdbtable"
Folder = TypeVar("Folder", Path, PurePosixPath)


def is_geodatabase(path: Path) -> bool:
    """Whether the user means one. It may still turn out not to be."""
    return path.suffix.lower() in (".gdb", ".zip") or path.is_dir()


@contextmanager
def gdal_name(path: Path) -> Iterator[str]:
    """For the one geodatabase that `path` is or holds."""
    with tempfile.TemporaryDirectory() as scratch:
        try:
            name = _in_folder(path, Path(scratch)) if path.is_dir() else _in_zip(path)
        except OSError as error:
            raise InputError(f"{path}: cannot read it: {error.strerror}") from None
        except zipfile.BadZipFile:
            raise InputError(f"{path}: not a zip file, or only a part of one") from None
        yield name


def _in_folder(path: Path, scratch: Path) -> str:
    """GDAL wants the name to end in .gdb, and pyogrio reads it as a URL. A link gets round both."""
    catalogues = [*path.glob(_CATALOGUE), *path.glob(f"*/{_CATALOGUE}")]
    folder = _only([file.parent for file in catalogues], path).resolve()
    if folder.suffix.lower() == ".gdb" and not re.search("[!#?;]", str(folder)):
        return str(folder)
    (link := scratch / "filing.gdb").symlink_to(folder, target_is_directory=True)
    return str(link)


def _in_zip(path: Path) -> str:
    with zipfile.ZipFile(path) as archive:
        files = [PurePosixPath(name.replace("\\", "/")) for name in archive.namelist()]
    folder = _only([file.parent for file in files if file.name == _CATALOGUE], path)
    return f"/vsizip/{path.absolute().as_posix()}" + f"/{folder}" * bool(folder.name)


def _only(folders: Sequence[Folder], path: Path) -> Folder:
    if len(folders) != 1:
        count = f"{len(folders)} file geodatabases" if folders else "no file geodatabase"
        raise InputError(
            f"{path}: it holds {count}; give one FILING.gdb or FILING.gdb.zip, "
            "or the master file of an OpenDSS feeder"
        )
    return folders[0]
