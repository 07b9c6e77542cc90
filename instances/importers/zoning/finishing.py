"""From an assembled network to an instance, with limits that keep it as reliable as it is now."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...calibration.scaling import Factors
from ...errors import InputError, InvalidInstance, dotted, listing
from ...model.arrays import Floats
from ...model.indices import initial_fec
from ...model.instance import Instance
from ...parts.records import Area, Parts
from ...parts.tree import areas_of
from .assembly import Assembly
from .options import Options


class Imported(NamedTuple):
    instance: Instance
    kilometres: float
    """Of line."""
    calibration: Sequence[Factors] = ()


class AreaIndices(NamedTuple):
    customers: int
    fec: float
    dec: float | None


def finish(assembly: Assembly, options: Options, path: Path) -> Instance:
    """A limit that was not given keeps each area, or else the network's FEC, where it is now."""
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
        Area(
            name,
            present.fec if options.fec_limit is None else None,
            present.dec if options.dec_limit is None else None,
        )
        for name, present in present_by_area(draft).items()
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
    """Before any maintenance or ageing."""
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
