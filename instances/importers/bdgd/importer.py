"""From a BDGD filing to an instance."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...calibration import scaling as calibration
from ...calibration.scaling import Factors, Measured
from ...errors import InputError
from ...maxima import MAX_ITEMS
from ...wording import abridged, counted, notify_about
from ..zoning.assembly import Imported, assemble, finish
from ..zoning.catalogue import Catalogue
from ..zoning.options import Options
from ..zoning.zones import Zones, find_zones
from . import schema
from .geodatabase import open_filing
from .graph import FilingGraph, build_graph
from .selection import Part, Progress, read_part
from .summary import summary


def convert(
    path: Path,
    options: Options,
    areas: Sequence[str],
    feeders: Sequence[str],
    *,
    calibrate: bool,
    progress: Progress = lambda *_: None,
) -> Imported:
    options.check()
    catalogue = Catalogue(options.types, with_rates=True)
    with open_filing(path) as filing:
        if not (areas or feeders):
            _require_size(filing[schema.SPANS].size, "spans", options, path)
        part = read_part(filing, areas, feeders, progress, measured=calibrate)
    assets = len(part.spans) + len(part.poles) + len(part.transformers)
    _require_size(assets, "spans, poles and transformers", options, path)
    progress("building", 0, 3)
    graph = build_graph(part, _name(path, [*areas, *feeders]))
    zones = find_zones(graph.network)
    progress("building", 1, 3)
    # These come before any refusal of the network, as they tell its cause.
    notify_about(path, [*filing.notices, *summary(part, graph, zones)])
    assembly = assemble(graph.network, zones, catalogue, options, path)
    factors: list[Factors] = []
    if calibrate:
        measured, switching = _measured(part, graph, zones), options.settings()["switching_hours"]
        parts, factors = calibration.calibrate(assembly.parts, measured, switching)
        assembly = assembly._replace(parts=parts)
    progress("building", 2, 3)
    instance = finish(assembly, options, path)
    progress("building", 3, 3)
    notify_about(path, [*catalogue.notices(), *_uncalibrated(factors)])
    return Imported(instance, assembly.kilometres, factors)


def _require_size(count: int, what: str, options: Options, path: Path) -> None:
    if count > MAX_ITEMS and not options.by_section:
        raise InputError(
            f"{path}: {count:,} {what} is over the limit of {MAX_ITEMS:,} items; "
            "use --area, --feeder or --by-section"
        )


def _name(path: Path, picked: Sequence[str]) -> str:
    stem = path.resolve().name
    for suffix in (".zip", ".gdb"):
        stem = stem[: -len(suffix)] if stem.lower().endswith(suffix) else stem
    return "-".join([stem.strip()[:100] or "filing", *picked[:3], *["etc"] * (len(picked) > 3)])


def _measured(part: Part, graph: FilingGraph, zones: Zones) -> dict[str, Measured]:
    """Mean FIC and DIC of the customers that each feeder reaches, wherever they are filed."""
    groups = defaultdict(list)
    for group in part.customers:
        if group.number and (zone := zones.of_node.get(graph.node_of(group))) is not None:
            figures = group.number, group.interruptions, group.hours
            groups[zones.tree[zone].feeder.id].append(figures)
    sums = {feeder: np.sum(groups[feeder], axis=0).tolist() for feeder in sorted(groups)}
    return {feeder: Measured(fic / n, dic / n) for feeder, (n, fic, dic) in sums.items()}


def _uncalibrated(factors: Sequence[Factors]) -> Iterator[str]:
    causes = {
        "with no measured interruption, not calibrated": [
            f.feeder for f in factors if not f.measured.fec
        ],
        "on which nothing fails, not calibrated": [
            f.feeder for f in factors if f.measured.fec and not f.rates
        ],
        "whose measured DEC no repair time gives, calibrated in FEC only": [
            f.feeder for f in factors if f.rates and not f.repair_times
        ],
    }
    for cause, feeders in causes.items():
        if feeders:
            yield f"{counted(len(feeders), 'feeder')} {cause}: {abridged(feeders)}"
