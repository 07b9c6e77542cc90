"""A plan beside the other courses: by its totals, and job by job."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...formulation.appraisal.alternatives import Course, differences
from ..common.tables import Cell, Table, count, number, text
from .labels import chance
from .tables import PlanFigures, is_priced


def versus_table(figures: PlanFigures, others: Sequence[Course]) -> Table:
    """A column for each course."""
    instance, labels, courses = figures.instance, figures.labels, [figures, *others]
    rows: list[list[Cell]] = []

    def add(name: str, cell: Callable[[Any], Cell], value: Callable[[Any], Any]) -> None:
        rows.append([text(name), *(cell(value(course.evaluation)) for course in courses)])

    add(labels.money_heading("Total cost"), labels.money_cell, lambda found: found.cost)
    add("  preventive work", labels.money_cell, lambda found: found.preventive_cost)
    add("  repairs", labels.money_cell, lambda found: found.corrective_cost)
    if is_priced(instance):
        add("  interruptions", labels.money_cell, lambda found: found.interruption_cost)
    for index in ("fec", "dec")[: 1 + (figures.evaluation.dec is not None)]:
        yearly = [getattr(course.evaluation, index) for course in courses]
        rows.append([text(f"{index.upper()}, mean of the years"), *map(number, np.mean(yearly, 1))])
        rows.append([text(f"{index.upper()}, worst year"), *map(number, np.max(yearly, 1))])
    rows.append([text("Limits broken"), *(_broken_cell(course) for course in courses)])
    if figures.risk:
        chances = (number(course.highest_chance, chance) for course in courses)
        rows.append([text("Highest chance of a miss"), *chances])
    headings = ["Measure", *(course.name for course in courses)]
    note = "Costs are for all years, in today's money. FEC and DEC are those of the whole network."
    note += " Cycles and doing nothing include the committed work." * bool(instance.commitments)
    return Table("versus", "This plan beside other courses", headings, rows, note)


def _broken_cell(course: Course) -> Cell:
    broken = len(course.broken_limits)
    return count(broken)._replace(style="bad" * bool(broken))


def difference_table(
    figures: PlanFigures, others: Sequence[Course], most: int | None = None
) -> Table:
    """The jobs in which the plan differs from each stored one, or the first `most` of them."""
    labels, rows, note = figures.labels, [], ""
    for other in (other for other in others if other.from_file):
        jobs = differences(figures, other, most)
        if len(jobs) < np.count_nonzero(figures.plan != other.plan):
            note = f"Only the first {most} for each plan are shown; the workbook has them all."
        for job in jobs:
            place = labels.feeders[job.section], job.section, job.equipment, job.type
            rows.append(
                [text(other.name), labels.year_cell(job.year - 1), *map(text, place)]
                + [text(level or "(no work)") for level in (job.level, job.other_level)]
                + [labels.money_cell(job.cost - job.other_cost)]
            )
    headings = ["Other plan", "Year", "Feeder", "Section", "Equipment", "Type", "In this plan"]
    headings += ["In the other", labels.money_heading("Added spending")]
    return Table("differences", "Jobs that differ", headings, rows, note)


def versus_fields(figures: PlanFigures, other: Course) -> dict[str, Any]:
    """One entry of the JSON's list `versus`."""
    fields = other.to_dict() | {"saving": other.evaluation.cost - figures.evaluation.cost}
    if other.from_file:
        fields["differences"] = [job._asdict() for job in differences(figures, other)]
    return fields
