"""From a BDGD filing to an instance."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from ...calibration.scaling import Factors, scale_feeders, unlikely_repair_times
from ...errors import InputError
from ...maxima import MAX_ITEMS
from ...wording import abridged, counted, notify_about
from ..zoning.assembly import Imported, assemble, finish
from ..zoning.catalogue import Catalogue
from ..zoning.options import Options
from ..zoning.zones import find_zones
from . import schema
from .customers import Customers, measured_means
from .geodatabase import Geodatabase, open_filing
from .graph import build_graph
from .records import year_of
from .selection import Part, Progress, read_part
from .summary import dates, summary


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
        part = read_part(filing, areas, feeders, progress)
        assets = len(part.spans) + len(part.poles) + len(part.transformers)
        if not (areas or feeders):
            _require_size(assets, "spans, poles and transformers", options, path)
        progress("building", 0, 3)
        this_year = None
        if catalogue.has_curves:
            options, this_year = _dated(filing, part, options)
        graph = build_graph(part, _name(path, [*areas, *feeders]), this_year)
        every_zone = find_zones(graph.network)
        zones = every_zone.only({graph.feeders[f] for f in part.heads if part.has_chosen(f)})

        def feeder_of(group: Customers) -> str | None:
            zone = zones.of_node.get(graph.node_of(group))
            return None if zone is None else zones.tree[zone].feeder.id

        measured, doubts = measured_means(part.customer_layers * calibrate, feeder_of)
    progress("building", 1, 3)
    # These come before any refusal of the network, as they tell its cause.
    notify_about(path, [*filing.notices, *summary(part, graph, zones, every_zone, areas), *doubts])
    assembly = assemble(graph.network, zones, catalogue, options, path)
    factors: list[Factors] = []
    if calibrate:
        switching_hours = options.settings()["switching_hours"]
        parts, factors = scale_feeders(assembly.parts, measured, switching_hours)
        assembly = assembly._replace(parts=parts)
    progress("building", 2, 3)
    instance = finish(assembly, options, path)
    progress("building", 3, 3)
    repair_hours = {
        f"{kind.id} on {f.feeder}": f.repair_times * kind.repair_hours
        for f in factors
        for kind in instance.types
        if f.repair_times and kind.repair_hours
    }
    notify_about(path, [*catalogue.notices(instance.equipment), *dates(graph, zones, this_year)])
    notify_about(path, [*_uncalibrated(factors), *unlikely_repair_times(repair_hours)])
    return Imported(instance, assembly.kilometres, factors)


def _dated(filing: Geodatabase, part: Part, options: Options) -> tuple[Options, int | None]:
    """The options with their first year, and the year before it, to which ages are counted.

    By default that is the year which the filing reports on or, failing that, of its last date.
    """
    if options.first_year:
        return options, options.first_year - 1
    ends = (end for rows in filing.read(schema.BASE) for end in rows.text("DAT_FNL"))
    if year := max(filter(None, map(year_of, ends)), default=None):
        return options._replace(first_year=year + 1), year
    units = (*part.devices, *part.regulators, *part.transformers)
    years = filter(None, (year_of(unit.connected_on) for unit in units))
    return options, max((year for year in years if year <= date.today().year), default=None)


def _require_size(count: int, what: str, options: Options, path: Path) -> None:
    if count > MAX_ITEMS and not options.by_section:
        raise InputError(
            f"{path}: {count:,} {what} is over the limit of {MAX_ITEMS:,} items; "
            "use --area, --feeder or --by-section"
        )


def _name(path: Path, picked: Sequence[str]) -> str:
    stem = path.resolve().name
    for suffix in (".zip", ".gdb", ".gpkg"):
        stem = stem[: -len(suffix)] if stem.lower().endswith(suffix) else stem
    return "-".join([stem.strip()[:100] or "filing", *picked[:3], *["etc"] * (len(picked) > 3)])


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
