"""Seeded random networks.

A recipe must give the same instance in every release. So the only random source is
`random.Random.random`, whose sequence Python guarantees, and all values are rounded.
"""

import random
from collections.abc import Iterator
from typing import NamedTuple

from .errors import InputError, suggestion
from .indices import fec_range
from .instance import Instance
from .limits import MAX_HORIZON, MAX_ITEMS, MAX_LEVELS, size_problem
from .records import Equipment, EquipmentType, Level, Section
from .validation import number_problem

FAMILIES = ("distinct", "lumpy", "repeated")


class _Template(NamedTuple):
    share: float
    """Of all items."""
    failure_rate: float
    corrective_cost: float
    ageing: float
    renewal: float


_TEMPLATES = {
    "cable": _Template(0.25, 0.02, 0.06, 0.08, 0.08),
    "trimming": _Template(0.20, 0.05, 1.5, 0.45, 0.05),
    "pole": _Template(0.20, 0.001, 14.0, 0.20, 0.30),
    "structure": _Template(0.15, 0.05, 1.0, 0.25, 0.20),
    "transformer": _Template(0.14, 0.01, 1.7, 0.45, 0.05),
    "recloser": _Template(0.03, 0.015, 1.2, 0.28, 0.09),
    "regulator": _Template(0.03, 0.03, 16.0, 0.12, 0.11),
}
_TRUNK = 4
"""Sections in the trunk of a lumpy network."""


class _Draws:
    def __init__(self, seed: int) -> None:
        self.unit = random.Random(seed).random

    def below(self, count: int) -> int:
        return int(self.unit() * count)

    def around(self, value: float, factor: float) -> float:
        """Log-uniform from value / factor to value × factor."""
        return _rounded(value * factor ** (2 * self.unit() - 1))

    def type_name(self) -> str:
        left = self.unit()
        for name, template in _TEMPLATES.items():
            if (left := left - template.share) < 0:
                return name
        return "cable"


def generate(
    items: int,
    *,
    horizon: int = 5,
    levels: int = 2,
    tightness: float = 0.7,
    family: str = "distinct",
    seed: int = 0,
    name: str | None = None,
) -> Instance:
    """A random feasible instance.

    In the family ``distinct`` every item has its own size and rate. In ``repeated`` items have
    those of their type, in a few sections, as in the thesis. ``lumpy`` resembles a real feeder:
    short spans, many laterals, and a few trunk items that carry much of the FEC.

    `tightness` 1 sets the FEC limit at the lowest that can be met. 0 sets it where three years
    without maintenance lead (or the whole horizon, if shorter).
    """
    _check_recipe(items, horizon, levels, tightness, family, seed)
    draws = _Draws(seed)
    types = [_draw_type(draws, key, levels) for key in _TEMPLATES]
    sections = _draw_sections(draws, items, family)
    network = Instance(
        name=name or f"{family}-n{items}-h{horizon}-l{levels}-t{tightness:g}-s{seed}",
        horizon=horizon,
        interest_rate=0.1,
        fec_limit=0,
        sections=sections,
        types=types,
        equipment=list(_draw_equipment(draws, items, len(sections), types, family)),
    )
    lowest, highest = fec_range(network)
    tight, loose = lowest.max(), highest[:3].max()
    # The small factor keeps rounding from pushing the limit out of reach.
    return network.replace(fec_limit=_rounded((loose + tightness * (tight - loose)) * 1.00001))


def _check_recipe(
    items: int, horizon: int, levels: int, tightness: float, family: str, seed: int
) -> None:
    if family not in FAMILIES:
        hint = suggestion(family, FAMILIES) or f"; choose from {', '.join(FAMILIES)}"
        raise InputError(f"unknown family {family!r}{hint}")
    counts = ("items", items, MAX_ITEMS), ("horizon", horizon, MAX_HORIZON)
    for key, value, most in (*counts, ("levels", levels, MAX_LEVELS)):
        if not isinstance(value, int) or not 1 <= value <= most:
            raise InputError(f"{key}: must be from 1 to the limit of {most:,}, not {value}")
    if cause := size_problem(items, horizon):
        raise InputError(cause)
    if cause := number_problem(tightness, 1):
        raise InputError(f"tightness: {cause}")
    if cause := number_problem(seed, whole=True):
        raise InputError(f"seed: {cause}")


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def _draw_type(draws: _Draws, name: str, count: int) -> EquipmentType:
    template = _TEMPLATES[name]
    rate = draws.around(template.failure_rate, 1.3)
    corrective = draws.around(template.corrective_cost, 1.3)
    worst, best = 1 + draws.around(template.ageing, 1.2), 1 - draws.around(template.renewal, 1.2)
    full_cost = draws.around(corrective / 2, 1.2)
    levels = [Level("none", 0.0, _rounded(worst))]
    for step in range(1, count):
        effort = step / (count - 1)
        label = "preventive" if count == 2 else f"level{step}"
        multiplier = worst + effort * (best - worst)
        levels.append(Level(label, _rounded(full_cost * effort**1.3), _rounded(multiplier)))
    return EquipmentType(name, rate, corrective, levels)


def _draw_sections(draws: _Draws, items: int, family: str) -> list[Section]:
    count = min(items, 5 + items // 20 if family == "repeated" else 3 + items // 10)
    sections = [Section("s0", None, 1 + draws.below(100))]
    for index in range(1, count):
        if family == "lumpy":
            on_trunk = index < _TRUNK or draws.unit() < 0.7
            parent = draws.below(min(index, _TRUNK) if on_trunk else index)
            customers = int(draws.around(8, 30))
        elif family == "repeated":
            parent, customers = draws.below(index), 200 * (1 + draws.below(5))
        else:
            parent, customers = draws.below(index), 1 + draws.below(200)
        sections.append(Section(f"s{index}", f"s{parent}", customers))
    return sections


def _draw_equipment(
    draws: _Draws, items: int, sections: int, types: list[EquipmentType], family: str
) -> Iterator[Equipment]:
    rates = {kind.id: kind.failure_rate for kind in types}
    for index in range(items):
        kind, section = draws.type_name(), draws.below(sections)
        size, rate = 1.0, None
        if family == "distinct":
            size, rate = draws.around(1, 2), draws.around(rates[kind], 2)
        elif family == "lumpy":
            kind, section, size = _draw_lumpy(draws, index, items, sections)
        yield Equipment(f"{kind}-{index}", f"s{section}", kind, size, rate)


def _draw_lumpy(draws: _Draws, index: int, items: int, sections: int) -> tuple[str, int, float]:
    """Trees are trimmed a whole section at a time, so each trunk section is one large item."""
    trunk = min(sections, _TRUNK)
    if index < trunk:
        return "trimming", index, draws.around(max(items, 500) / 250, 1.7)
    if index < 2 * trunk:
        return ("regulator", "recloser")[index % 2], index - trunk, 1.0
    chance = draws.unit()
    if chance < 0.03:
        return "trimming", draws.below(sections), draws.around(0.2, 8)
    if chance < 0.1:
        return "transformer", draws.below(sections), 1.0
    section = draws.below(trunk if draws.unit() < 0.45 else sections)
    return ("pole", section, 1.0) if chance < 0.47 else ("cable", section, draws.around(0.03, 4))
