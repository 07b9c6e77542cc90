"""Importing one conjunto of a large BDGD filing, made by tiling a small one."""

import math
import shutil
import struct
from pathlib import Path

import numpy as np

from gridmaint.instances import load
from gridmaint.reports.common.tables import Table, count, number, text

from .timing import Context, gridmaint

SPANS = 500_000
_SAMPLE = "bdgd/mux-2024.gdb.zip"
_LAYERS = ("CTMT", "SSDMT", "UNSEMT", "UNREMT", "UNTRMT", "PONNOT", "UCBT_tab", "UCMT_tab")
_IDS = ("COD_ID", "CTMT", "PAC", "PAC_INI", "PAC_1", "PAC_2", "PN_CON_1", "PN_CON_2", "UNI_TR_MT")
_TILES_AT_ONCE = 20
_TILES_IN_A_ROW = 16
_DEGREES_APART = 0.15


def measure(context: Context) -> list[Table]:
    """The sample filing lies in a folder beside that of the mux tables."""
    if not context.mux or not (sample := context.mux.parent / _SAMPLE).exists():
        return []
    folder, out = context.scratch / "tiled.gdb", context.scratch / "area.json"
    tiles = tile(sample, folder)
    zipped = shutil.make_archive(str(folder), "zip", folder.parent, folder.name)
    rows = []
    for name, filing in (("Folder", folder), ("Zip", zipped)):
        usage = gridmaint("import", filing, "--area", tiles // 2, "--calibrate", "--out", out)
        figures = number(usage.seconds, ".1f"), number(usage.megabytes, ".0f")
        rows.append([text(name), count(len(load(out).equipment)), *figures])
    title = f"Importing and calibrating one of {tiles} conjuntos, in a filing of {SPANS:,} spans"
    return [Table("filing", title, ["Filing", "Items", "Process (s)", "Memory (MB)"], rows)]


def tile(sample: Path, folder: Path, spans: int = SPANS) -> int:
    """Copies of the sample side by side, as the conjuntos 1, 2 and so on. Returns how many."""
    from pyogrio import raw, read_info

    tiles = math.ceil(spans / read_info(sample, layer="SSDMT")["features"])
    for layer in _LAYERS:
        meta, _, shapes, columns = raw.read(sample, layer=layer)
        for first in range(1, tiles + 1, _TILES_AT_ONCE):
            numbers = range(first, min(first + _TILES_AT_ONCE, tiles + 1))
            moved = None if shapes is None else [_moved(s, n) for n in numbers for s in shapes]
            raw.write(
                folder,
                moved and np.array(moved, dtype=object),
                [
                    np.concatenate([_renamed(field, column, n) for n in numbers])
                    for field, column in zip(meta["fields"], columns, strict=True)
                ],
                meta["fields"],
                layer=layer,
                driver="OpenFileGDB",
                geometry_type=meta["geometry_type"],
                crs=meta["crs"],
                append=first > 1,
            )
    return tiles


def _renamed(field: str, column: np.ndarray, tile: int) -> np.ndarray:
    if field == "CONJ":
        return np.full_like(column, tile)
    return f"{tile}-" + column if field in _IDS else column


def _moved(shape: bytes, tile: int) -> bytes:
    """A point, or a line of one part, in well-known binary."""
    start = 5 if struct.unpack_from("<I", shape, 1)[0] == 1 else 18
    points = np.frombuffer(shape, offset=start).reshape(-1, 2)
    step = np.array(divmod(tile, _TILES_IN_A_ROW)) * _DEGREES_APART
    return shape[:start] + (points + step).tobytes()
