"""Opening a filing through pyogrio, and reading its rows as plain text and numbers."""

import re
import tempfile
import warnings
import zipfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, listing, missing_extra
from .geometry import Box
from .schema import LAYERS, OLDER_COLUMNS, LayerSchema

_ROWS_AT_ONCE = 500_000
"""Bounds the memory that a layer of millions of customers takes while it is read."""

_CATALOGUE = "a00000001.gdbtable"
"""The file in which every file geodatabase lists its layers."""
Folder = TypeVar("Folder", Path, PurePosixPath)


class Rows:
    """Some rows of a layer, by column. A column that the layer lacks reads as blank."""

    def __init__(self, numbers: NDArray[np.int64], columns: dict[str, Any], shapes: Any) -> None:
        self.numbers: list[int] = numbers.tolist()
        self.shapes: Sequence[bytes | None] = [None] * len(numbers) if shapes is None else shapes
        self._columns = columns

    def text(self, column: str) -> list[str]:
        if column not in self._columns:
            return [""] * len(self.numbers)
        return [
            value.strip() if type(value) is str else _as_text(value)
            for value in self._columns[column].tolist()
        ]

    def amounts(self, column: str) -> NDArray[np.float64]:
        """NaN where there is no number."""
        values = self._columns[column]
        if values.dtype == object:
            return np.array([_as_number(text) for text in self.text(column)])
        return values.astype(float)


def _as_text(value: object) -> str:
    """Codes are numbers in some filings, and floats once one of them is null."""
    return "" if value is None or value != value else str(value).removesuffix(".0")


def _as_number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan


class Layer:
    """One layer. Its columns go by their present names, in capitals."""

    def __init__(self, path: Path, source: str, name: str, layer: LayerSchema) -> None:
        import pyogrio

        self.name, self._path, self._source = name, path, source
        with _reading(path, name):
            info = pyogrio.read_info(source, layer=name)
        self.size: int = info["features"]
        self._spelling = {field.upper(): field for field in info["fields"]}
        for column, older in OLDER_COLUMNS.items():
            if column in layer.required and older in self._spelling:
                self._spelling.setdefault(column, self._spelling[older])
        kinds = dict(zip(info["fields"], info["dtypes"], strict=True))
        self._textual = {c for c, field in self._spelling.items() if kinds[field] == "object"}
        self._usual = (*layer.required, *layer.optional)

    def __contains__(self, column: str) -> bool:
        return column in self._spelling

    def among(self, column: str, values: Collection[str]) -> str:
        """A condition for `read`: the column has one of the values, where "" is any blank."""
        if column not in self:
            return "1 = 1" if "" in values else "1 = 0"
        if column in self._textual:
            spelt = [*values, " "] if "" in values else values
            literals = ["'{}'".format(value.replace("'", "''")) for value in spelt]
        else:
            literals = [value for value in values if value.isascii() and value.isdecimal()]
        field = f'"{self._spelling[column]}"'
        tests = [f"{field} IN ({', '.join(sorted(literals))})"] if literals else []
        return " OR ".join(tests + [f"{field} IS NULL"] * ("" in values)) or "1 = 0"

    def read(
        self, *any_of: str, box: Box | None = None, shapes: bool = True, more: Sequence[str] = ()
    ) -> Iterator[Rows]:
        """The rows in `box` that meet one of the conditions, with the usual columns and `more`."""
        from pyogrio import raw

        wanted = {self._spelling[c]: c for c in (*self._usual, *more) if c in self}
        # A whole layer comes in parts, to bound the memory. A filter would be run anew for each.
        parts = (
            [{"where": " OR ".join(any_of) or None, "bbox": box}]
            if any_of or box
            else [
                {"skip_features": start, "max_features": _ROWS_AT_ONCE}
                for start in range(0, self.size, _ROWS_AT_ONCE)
            ]
        )
        for part in parts:
            with _reading(self._path, self.name):
                meta, numbers, geometry, values = raw.read(
                    self._source,
                    layer=self.name,
                    columns=list(wanted),
                    read_geometry=shapes,
                    force_2d=True,
                    return_fids=True,
                    **part,
                )
            columns = {wanted[f]: column for f, column in zip(meta["fields"], values, strict=True)}
            yield Rows(numbers, columns, geometry)


class Geodatabase:
    def __init__(self, path: Path, source: str) -> None:
        """Refuses a filing that lacks an essential layer or column, and names them all."""
        import pyogrio

        self.path, self.notices = path, list[str]()
        with _reading(path):
            present = {name.upper(): name for name, _ in pyogrio.list_layers(source)}
        self._tables: dict[str, Layer] = {}
        problems = []
        for layer in LAYERS:
            name = next((present[n.upper()] for n in layer.names if n.upper() in present), None)
            if name is None:
                missing = f"there is no layer {' or '.join(layer.names)}, of {layer.holds}"
                if layer.essential:
                    problems.append(missing)
                self.notices.append(f"{missing}, so none are imported")
                continue
            table = self._tables[layer.holds] = Layer(path, source, name, layer)
            problems += [
                f"layer {name} has no column {column}"
                for column in layer.required
                if column not in table
            ]
            self.notices += [
                f"layer {name} has no column {column}, so {assumed}"
                for column, assumed in layer.optional.items()
                if column not in table
            ]
        if problems:
            raise InputError(listing([f"{path}: {problem}" for problem in problems]))

    def __contains__(self, layer: LayerSchema) -> bool:
        return layer.holds in self._tables

    def __getitem__(self, layer: LayerSchema) -> Layer:
        return self._tables[layer.holds]


@contextmanager
def open_filing(path: Path) -> Iterator[Geodatabase]:
    if find_spec("pyogrio") is None:
        raise missing_extra("importing a BDGD filing", "bdgd")
    with _gdal_name(path) as source:
        yield Geodatabase(path, source)


@contextmanager
def _reading(path: Path, layer: str = "") -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured .M. geometry")
            yield
    except (RuntimeError, ValueError) as error:  # pyogrio's own errors are RuntimeErrors.
        what = f"layer {layer}" if layer else "it as a file geodatabase"
        raise InputError(f"{path}: cannot read {what}; is it damaged? GDAL says: {error}") from None


def is_geodatabase(path: Path) -> bool:
    """Whether the name is that of a filing. Its content is checked only when it is opened."""
    return path.suffix.lower() in (".gdb", ".zip") or path.is_dir()


@contextmanager
def _gdal_name(path: Path) -> Iterator[str]:
    """The name by which GDAL opens the one geodatabase that `path` is or holds."""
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
