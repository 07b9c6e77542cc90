"""Commands that read a utility's own records."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import options
from .network_summary import print_instance
from .options import PATH, fraction, option, require_outputs
from .printing import print_json, print_table, progress_bars, say

if TYPE_CHECKING:
    from ..instances.calibration.outage_log import OutageLog

_MEGABYTE = 10**6
_WORTH_A_BAR = 20 * _MEGABYTE
"""A smaller file is read in about a second."""


def _regrouping(text: str) -> tuple[str, str]:
    words, _, group = text.rpartition("=")
    if not words.strip():
        raise click.BadParameter(f"{text!r} is not like wind=vegetation")
    return words, group.strip().lower()


_causes = option(
    "--cause causes",
    "WORDS=GROUP",
    _regrouping,
    "Put causes with these words in vegetation, equipment or other. May be repeated.",
    multiple=True,
)


def _read(logs: Sequence[Path], causes: Sequence[tuple[str, str]]) -> "OutageLog":
    from ..instances.calibration.log_reader import read_outages

    with progress_bars() as update:

        def show(done: int, total: int) -> None:
            if total >= _WORTH_A_BAR:
                update("megabytes", done // _MEGABYTE, total // _MEGABYTE)

        return read_outages(logs, causes=dict(causes), on_progress=show)


@click.command()
@click.argument("logs", metavar="LOG...", type=PATH, nargs=-1, required=True)
@_causes
@options.as_json
def outages(logs: Sequence[Path], causes: Sequence[tuple[str, str]], as_json: bool) -> None:
    """Sum up an outage log by area, year and cause.

    A LOG is ANEEL's open data on interruptions, or a table of area, start, end, customers and
    cause. It may be zipped.

    \b
    Example:
      gridmaint outages examples/outages.csv
    """
    from ..reports.records.outages import log_notes, log_tables

    log = _read(logs, causes)
    if as_json:
        print_json(log.to_dict())
        for note in log_notes(log):
            say(note)
    else:
        for table in log_tables(log):
            print_table(table)


@click.command()
@options.instance
@option("--out", "FILE", PATH, ".json, .xlsx or a folder of CSV.", required=True)
@option("--outages logs", "LOG", PATH, "Fit rates to this log. May be repeated.", multiple=True)
@_causes
@option(
    "--vegetation vegetation_types",
    "TYPE",
    str,
    "A type that stands for trimming. May be repeated. Default: told by its name.",
    multiple=True,
)
@option("--preventable", "SHARE", fraction, "Without a log: the share that maintenance acts on.")
@option("--limits", "TABLE", PATH, "The regulator's FEC and DEC limits, by area and year.")
@options.instance_settings
def calibrate(
    source: str,
    out: Path,
    logs: Sequence[Path],
    causes: Sequence[tuple[str, str]],
    vegetation_types: Sequence[str],
    preventable: float | None,
    limits: Path | None,
    **settings: Any,
) -> None:
    """Fit an instance to an outage log and to the regulator's limits.

    Maintenance is then credited only with the outages that it can prevent.

    \b
    Example:
      gridmaint calibrate demo --outages examples/outages.csv --out fitted.json
    """
    from ..instances import load, save
    from ..instances.calibration import fitting
    from ..reports.records.outages import log_notes, origins_table

    if (causes or vegetation_types) and not logs:
        raise click.UsageError("--cause and --vegetation go with --outages")
    if bool(logs) + (preventable is not None) != 1 and (logs or limits is None):
        raise click.UsageError("give --outages or --preventable, but not both; or --limits alone")
    require_outputs([out], (), source, limits, *logs)
    instance = load(source, **settings)
    log = _read(logs, causes) if logs else None
    trimming = fitting.trimming_types(instance, vegetation_types or None)
    fitted = fitting.calibrate(
        instance, outages=log, preventable=preventable, limits=limits, vegetation_types=trimming
    )
    save(fitted, out)
    print_instance(fitted, out, None)
    print_table(origins_table(fitted, trimming))
    for note in log_notes(log) if log else ():
        say(note)
