"""From a network and its zones to an instance: sections, ties, equipment and default limits."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...calibration.scaling import Factors
from ...errors import InputError, InvalidInstance, dotted, listing
from ...library.ageing import CURRENCY
from ...library.lines import trimming
from ...model.arrays import Floats
from ...model.indices import initial_fec
from ...model.instance import Instance
from ...parts.records import PROTECTIVE, SWITCH, Area, Parts, Section, Tie
from ...parts.tree import areas_of, customers_interrupted
from . import grouping
from .catalogue import Catalogue
from .network import Asset, Network
from .options import Options
from .zones import Zones


class Assembly(NamedTuple):
    name: str
    parts: Parts
    """The areas have no limits yet: `finish` sets them."""
    base_hours: float | None
    """The repair time of the base rates, if there are any."""
    kilometres: float
    """The length of all lines."""


def assemble(
    network: Network, zones: Zones, catalogue: Catalogue, options: Options, path: Path
) -> Assembly:
    names = list(_distinct(zone.id for zone in zones.tree))
    placed = list(_placed(network.assets, zones))
    maintained = [(asset, zone) for asset, zone in placed if asset.role]
    ids = _distinct(asset.id for asset, _ in maintained)
    equipment = [catalogue.item(next(ids), names[zone], asset) for asset, zone in maintained]
    if lines := [e for e, (asset, _) in zip(equipment, maintained, strict=True) if asset.trimmed]:
        equipment += trimming(lines, catalogue.type_for("trimming").id)
    if options.by_section:
        equipment = grouping.by_section(equipment)

    outages = _outages(placed, zones)
    sections = _sections(network, zones, names, outages)
    if not any(section.customers for section in sections.values()):
        raise InputError(f"{path}: no customer is connected to a feeder, so FEC is undefined")
    areas = dict.fromkeys(section.area for section in sections.values())
    parts = Parts(
        sections=list(sections.values()),
        types=list(catalogue.used.values()),
        equipment=equipment,
        areas=[Area(area, name=network.area_names.get(area)) for area in areas if area],
        ties=list(_ties(zones, sections)),
    )
    kilometres = math.fsum(asset.size for asset, _ in maintained if asset.role == "cable")
    return Assembly(network.name, parts, _mean_hours(outages, sections), kilometres)


def _distinct(names: Iterable[str]) -> Iterator[str]:
    """A name that is taken already gets #2, #3 and so on."""
    uses: Counter[str] = Counter()
    for name in names:
        while uses[name]:
            uses[name] += 1
            name = f"{name}#{uses[name]}"
        uses[name] = 1
        yield name


def _placed(assets: Iterable[Asset], zones: Zones) -> Iterator[tuple[Asset, int]]:
    """The assets that lie below a protective device, each with its zone."""
    for asset in assets:
        within = [zones.of_branch[index] for index in asset.branches if index in zones.of_branch]
        if within and zones.is_protected(zone := min(within, key=zones.depth)):
            yield asset, zone


class _Outage(NamedTuple):
    """Failures that no maintenance changes."""

    zone: int
    rate: float
    hours: float


def _outages(placed: Iterable[tuple[Asset, int]], zones: Zones) -> list[_Outage]:
    at_heads = [
        _Outage(index, zone.feeder.outage_rate, zone.feeder.outage_hours)
        for index, zone in enumerate(zones.tree)
        if zone.parent is None
    ]
    return at_heads + [
        _Outage(zone, asset.size * (asset.failure_rate or 0), asset.repair_hours or 0)
        for asset, zone in placed
        if not asset.role
    ]


def _sections(
    network: Network, zones: Zones, names: Sequence[str], outages: Iterable[_Outage]
) -> dict[int, Section]:
    """The section of each zone.

    A head above the first protective device gets one only if it has customers or losses of supply.
    """
    customers: Counter[int] = Counter()
    served: Counter[str | None] = Counter()
    for node, number in network.customers.items():
        if (at := zones.of_node.get(node)) is not None:
            customers[at] += number
            served[zones.tree[at].feeder.area] += number
    base_rate: dict[int, float] = defaultdict(float)
    for outage in outages:
        base_rate[outage.zone] += outage.rate
    sections: dict[int, Section] = {}
    for index, zone in enumerate(zones.tree):
        if zones.is_protected(index) or customers[index] or base_rate[index]:
            parent = names[zone.parent] if zone.parent in sections else None
            area = zone.feeder.area if parent is None and served[zone.feeder.area] else None
            device = PROTECTIVE if zone.protective or parent is None else SWITCH
            label = zone.feeder.name if parent is None else None
            sections[index] = Section(
                names[index], parent, customers[index], base_rate[index], area, device, name=label
            )
    return sections


def _ties(zones: Zones, sections: Mapping[int, Section]) -> Iterator[Tie]:
    for ends in zones.ties.values():
        if known := [sections[zone].id for zone in ends if zone is not None and zone in sections]:
            yield Tie(*known)


def _mean_hours(outages: Sequence[_Outage], sections: Mapping[int, Section]) -> float | None:
    """An instance has one repair time for all base rates. This one leaves their DEC unchanged."""
    if not (outages := [outage for outage in outages if outage.rate]):
        return None
    affected = dict(zip(sections, customers_interrupted(list(sections.values())), strict=True))
    weights = [outage.rate * affected[outage.zone] for outage in outages]
    return grouping.mean([outage.hours for outage in outages], weights)


class Imported(NamedTuple):
    instance: Instance
    kilometres: float
    """The length of all lines."""
    calibration: Sequence[Factors] = ()


class AreaIndices(NamedTuple):
    customers: int
    fec: float
    dec: float | None


def finish(assembly: Assembly, options: Options, path: Path) -> Instance:
    """The instance. Limits that were not given keep each area's FEC and DEC at today's values.

    A network without areas is limited to its present FEC instead.
    """
    if any(kind.example_costs for kind in assembly.parts.types):
        options = options._replace(currency=options.currency or CURRENCY)
    try:
        draft = Instance(
            name=assembly.name,
            repair_hours=assembly.base_hours,
            **assembly.parts._asdict(),
            **options.settings(),
        )
    except InvalidInstance as error:
        raise InputError(listing(list(_located(error, assembly.parts, path)))) from None
    if not draft.areas:
        return draft.replace(fec_limit=initial_fec(draft)) if options.fec_limit is None else draft
    areas = [
        area._replace(
            fec_limit=present.fec if options.fec_limit is None else None,
            dec_limit=present.dec if options.dec_limit is None else None,
        )
        for area, present in zip(draft.areas, present_by_area(draft).values(), strict=True)
    ]
    return draft.replace(fec_limit=options.fec_limit, areas=areas)


def _located(error: InvalidInstance, parts: Parts, path: Path) -> Iterator[str]:
    """The user knows an element by its id, not by its position in an instance not yet written."""
    for (place, cause), plain in zip(error.problems, error.located(dotted), strict=True):
        if place[0] not in Parts._fields or len(place) < 3:
            yield f"{path}: {plain}"
        else:
            record = getattr(parts, str(place[0]))[place[1]]
            yield f"{path}: {record[0][:100]!r}, {place[2]}: {cause}"


def present_by_area(instance: Instance) -> dict[str, AreaIndices]:
    """Each area's customers, and its indices before any maintenance or ageing."""
    data = instance.arrays
    customers: Counter[str | None] = Counter()
    for section, area in zip(instance.sections, areas_of(instance.sections), strict=True):
        customers[area] += section.customers

    def per_area(weight: Floats, base: Floats) -> list[float]:
        totals = np.bincount(data.area + 1, data.rate * weight, len(instance.areas) + 1)[1:]
        return (base + totals / data.area_share).tolist()

    fec = per_area(data.weight, data.area_base_fec)
    dec = None if data.dec_weight is None else per_area(data.dec_weight, data.area_base_dec)
    return {
        area.id: AreaIndices(customers[area.id], fec[index], dec[index] if dec else None)
        for index, area in enumerate(instance.areas)
    }
