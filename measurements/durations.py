"""Interruption durations on very large networks."""

import random
import time
from collections.abc import Callable

from gridmaint.instances import Equipment, Instance, Section, Tie, generate, initial_dec
from gridmaint.reports.common.tables import Table, count, number, text

from .timing import Context

SECTIONS = 200_000
_PARENT_OF: dict[str, Callable[[int, random.Random], int]] = {
    "random tree": lambda index, draw: draw.randrange(index),
    "one chain": lambda index, _: index - 1,
    "one star": lambda *_: 0,
}


def measure(context: Context) -> list[Table]:
    rows = []
    for shape, parent_of in _PARENT_OF.items():
        for ties in (0, SECTIONS // 2):
            building, durations = _seconds(parent_of, ties)
            rows.append(
                [text(shape), count(ties), number(building, ".1f"), number(durations, ".1f")]
            )
    headings = ["Shape", "Ties", "Checking the instance (s)", "Durations (s)"]
    return [Table("durations", f"DEC of {SECTIONS:,} sections with an item each", headings, rows)]


def _seconds(parent_of: Callable[[int, random.Random], int], tie_count: int) -> tuple[float, float]:
    draw, types = random.Random(0), generate(1, family="areas").types
    sections = [Section("0", None, 1)] + [
        Section(str(n), str(parent_of(n, draw)), 1, device="switch" if n % 3 else "protective")
        for n in range(1, SECTIONS)
    ]
    items = [Equipment(section.id, section.id, types[0].id) for section in sections]
    ties = [
        Tie(draw.choice(sections).id, draw.choice(sections).id if n % 10 else None)
        for n in range(tie_count)
    ]
    started = time.perf_counter()
    instance = Instance(
        horizon=5,
        interest_rate=0.1,
        dec_limit=1,
        sections=sections,
        ties=ties,
        types=types,
        equipment=items,
    )
    built = time.perf_counter()
    initial_dec(instance)
    return built - started, time.perf_counter() - built
