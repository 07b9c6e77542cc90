"""Loading and saving an instance, in whichever form its path names."""

from pathlib import Path

from ..disk import PathLike
from ..errors import InputError, suggestion
from ..library.suites import BUNDLED, SUITES
from ..model.instance import Instance, Yearly
from ..model.settings import Settings
from ..parts.collector import without_garbage_collection
from ..tables.grids import WORKBOOK_SUFFIXES


@without_garbage_collection()
def load(
    source: PathLike | Instance,
    *,
    horizon: int | None = None,
    interest_rate: float | None = None,
    fec_limit: Yearly | None = None,
    budget: Yearly | None = None,
    dec_limit: Yearly | None = None,
) -> Instance:
    """Read a JSON file, a workbook, a folder of CSV tables or a bundled name.

    The keyword arguments set or override the source's settings.
    """
    given = {
        "horizon": horizon,
        "interest_rate": interest_rate,
        "fec_limit": fec_limit,
        "budget": budget,
        "dec_limit": dec_limit,
    }
    overrides = {key: value for key, value in given.items() if value is not None}
    if isinstance(source, str) and source in BUNDLED:
        source = BUNDLED[source]()
    if isinstance(source, Instance):
        return source.replace(**overrides) if overrides else source

    path = Path(source)
    if not path.exists():
        nearby = [str(other) for other in path.parent.glob("*")] if path.parent.is_dir() else []
        hint = suggestion(str(source), [*BUNDLED, *SUITES, *nearby])
        if source in SUITES:
            hint = f"; it is a suite, whose instances 'gridmaint list {source}' shows"
        raise InputError(f"{source}: no such file, folder or bundled instance{hint}")
    suffix = path.suffix.lower()
    if path.name.lower().endswith((".gdb", ".gdb.zip")):
        raise InputError(f"{path}: convert a BDGD filing first, with 'gridmaint import'")
    if path.is_dir() or suffix in WORKBOOK_SUFFIXES:
        from .table_reader import read_tables

        return read_tables(path, Settings(overrides))
    if suffix == ".csv":
        raise InputError(f"{path}: one table is not a network; give the folder that holds it")
    if suffix == ".dss":
        raise InputError(f"{path}: convert an OpenDSS feeder first, with 'gridmaint import'")
    from .json_format import read_instance

    return read_instance(path, Settings(overrides))


def save(instance: Instance, path: PathLike) -> None:
    """Write ``.json``, ``.xlsx`` or, for a path with no suffix, a folder of CSV tables."""
    from .json_format import write_instance
    from .table_writer import write_tables

    path = Path(path)
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix == ".json":
        write_instance(instance, path)
    elif suffix in (".xlsx", ""):
        write_tables(instance, path)
    else:
        raise InputError(f"{path}: an instance is saved as .json, .xlsx or a folder of CSV tables")
