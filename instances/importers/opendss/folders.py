"""Finding the files that a script names."""

from collections.abc import Callable
from pathlib import Path


def find_file(folder: Path, name: str) -> Path | None:
    return _find(folder, name, Path.is_file) or _find(folder, f"{name}.dss", Path.is_file)


def find_folder(folder: Path, name: str) -> Path | None:
    return _find(folder, name, Path.is_dir)


def _find(folder: Path, name: str, is_wanted: Callable[[Path], bool]) -> Path | None:
    """Scripts are mostly written on Windows: backslashes, and any letter case."""
    parts = Path(name.strip().replace("\\", "/")).parts
    try:
        for position, part in enumerate(parts, start=1):
            fits = is_wanted if position == len(parts) else Path.is_dir
            if not fits(folder / part):
                alike = (e for e in sorted(folder.iterdir()) if e.name.lower() == part.lower())
                part = next(filter(fits, alike), Path(part)).name
            folder /= part
        return folder if parts and is_wanted(folder) else None
    except OSError:
        return None
