"""A plan beside the other courses: as a table, job by job, and in plain words."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ...formulation.appraisal.alternatives import Course, differences
from ...formulation.judging.result import OPTIMALITY_TOLERANCE
from ...instances import initial_dec, initial_fec
from ...instances.wording import counted
from ..common.tables import Cell, Table, count, number, text
from .labels import brief, chance
from .tables import PlanFigures, is_priced, kept_years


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
        chances = (number(_highest_chance(course), chance) for course in courses)
        rows.append([text("Highest chance of a miss"), *chances])
    headings = ["Measure", *(course.name for course in courses)]
    note = "Costs are for all years, in today's money. FEC and DEC are those of the whole network."
    note += " Cycles and doing nothing include the committed work." * bool(instance.commitments)
    return Table("versus", "This plan beside other courses", headings, rows, note)


def _broken_cell(course: Course) -> Cell:
    broken = len(_broken_limits(course))
    return count(broken)._replace(style="bad" * bool(broken))


def _highest_chance(course: Course) -> float:
    return max(float(limit.chance.max()) for limit in course.risk)


def _broken_limits(course: Course) -> dict[tuple[str, str | None], list[int]]:
    """The years, from 0, in which it breaks each limit. The worst broken comes first."""
    years: dict[tuple[str, str | None], list[int]] = {}
    passed = [broken for broken in course.evaluation.violations if broken.kind != "commitment"]
    for broken in sorted(passed, key=lambda broken: -broken.excess):
        years.setdefault((broken.kind, broken.area), []).append(broken.year - 1)
    return years


def _breaches(figures: PlanFigures, course: Course) -> str:
    """What it breaks, to follow the word "breaks". Empty for a feasible plan."""
    labels, limits, parts = figures.labels, _broken_limits(course), []
    if limits:
        worst, years = next(iter(limits.items()))
        named = f"the {labels.limit(*worst)} in {labels.years(sorted(years))}"
        parts.append(f"{counted(len(limits), 'limit')} ({'above all ' * (len(limits) > 1)}{named})")
    if unkept := sum(broken.kind == "commitment" for broken in course.evaluation.violations):
        parts.append(counted(unkept, "commitment"))
    return " and ".join(parts)


def opening(figures: PlanFigures) -> list[str]:
    """What the plan does, costs and risks, for a reader who reads nothing else."""
    instance, found, labels = figures.instance, figures.evaluation, figures.labels
    money, last = labels.money, instance.horizon - 1
    cost = (
        f"This plan spends {money(found.spending.sum())} on preventive work in "
        f"{labels.years(range(instance.horizon))}"
        + f", starting with {money(found.spending[0])} in {labels.years([0])}"
        * bool(last)
        + f". Discounted to today's money, all that work costs {money(found.preventive_cost)}, and "
        f"with the expected {_failure_costs(figures)} the total is {money(found.cost)}."
    )
    service = f"Today the average customer has {brief(initial_fec(instance))} interruptions a year"
    if (hours := initial_dec(instance)) is not None:
        service += f" (FEC), and {brief(hours)} hours without supply (DEC)"
    indices = [values for values in (found.fec, found.dec) if values is not None]
    ahead = [
        f"{' and '.join(brief(values[year]) for values in indices)} in {labels.years([year])}"
        for year in sorted({0, last})
    ]
    service += f"{' (FEC)' * (hours is None)}. The plan makes that {', and '.join(ahead)}."
    return [cost, service, *filter(None, [_on_limits(figures)])]


def _on_limits(figures: PlanFigures) -> str:
    labels, sentences = figures.labels, []
    if broken := _breaches(figures, figures):
        sentences.append(f"The plan breaks {broken}.")
    elif figures.evaluation.usage.size:
        sentences.append("The plan keeps every limit, on average.")
    if worst := figures.riskiest:
        sentences.append(
            f"As faults come by chance, a real year may be better or worse: the highest chance of "
            f"a miss is {chance(worst.chance.max())}, for the "
            f"{labels.limit(worst.index, worst.area)} in "
            f"{labels.years([int(worst.chance.argmax())])}."
        )
        if not figures.instance.yearly_spread:
            sentences.append(
                "That leaves out the weather, which makes some years worse than others."
            )
    return " ".join(sentences)


def _failure_costs(figures: PlanFigures) -> str:
    return "repairs and interruptions" if is_priced(figures.instance) else "repairs"


def verdict(figures: PlanFigures, other: Course, bound: float | None) -> str:
    """How the plan compares with `other`. No plan that keeps the limits costs less than `bound`."""
    if np.array_equal(figures.plan, other.plan):
        return "It is the same as this plan."
    return " ".join(_verdict_sentences(figures, other, bound))


def _verdict_sentences(figures: PlanFigures, other: Course, bound: float | None) -> Iterator[str]:
    ours, theirs, money = figures.evaluation, other.evaluation, figures.labels.money
    saving, broken = theirs.cost - ours.cost, _breaches(figures, other)
    share = f" ({_share(abs(saving) / theirs.cost)})" if theirs.cost else ""
    work = ours.preventive_cost - theirs.preventive_cost
    split = (
        f"it spends {money(abs(work))} {'more' if work > 0 else 'less'} on preventive work, and "
        f"{_failure_costs(figures)} cost {money(abs(saving + work))} "
        f"{'less' if saving + work > 0 else 'more'}"
    )
    if abs(saving) <= OPTIMALITY_TOLERANCE * ours.cost:
        yield "This plan costs the same."
    elif saving > 0:
        yield f"This plan saves {money(saving)}{share}: {split}."
    else:
        yield f"This plan costs {money(-saving)}{share} more: {split}."

    if not broken:
        if ours.usage.size:
            yield "The alternative keeps every limit" + (
                " too." if ours.feasible else "; this does not."
            )
    elif saving >= 0 or not ours.feasible:
        yield f"The alternative {'also ' * (not ours.feasible)}breaks {broken}."
    elif bound is not None and theirs.cost < bound:
        yield f"But the alternative is cheaper only because it breaks {broken}."
        yield "No plan that keeps the limits can cost so little."
    else:
        yield f"But the alternative, though cheaper, breaks {broken}."

    changes = [_change(ours.fec.sum(), theirs.fec.sum(), "interruptions")]
    if ours.dec is not None and theirs.dec is not None:
        changes.append(_change(ours.dec.sum(), theirs.dec.sum(), "hours without supply"))
    yield f"With this plan, customers have {' and '.join(changes)}."
    if figures.risk:
        own, others = chance(_highest_chance(figures)), chance(_highest_chance(other))
        if own != others:
            yield f"The highest chance of missing a limit is {own}, against {others}."
    if other.from_file:
        yield _overlap(figures, other)


def _share(share: float) -> str:
    return f"{share:,.0%}" if share >= 0.1 else f"{100 * share:.2g}%" if share >= 1e-4 else "<0.01%"


def _change(ours: float, theirs: float, what: str) -> str:
    if np.isclose(ours, theirs, rtol=1e-3, atol=0):
        return f"about as many {what}"
    share = f"{_share(abs(ours / theirs - 1))} " if theirs else ""
    return f"{share}{'fewer' if ours < theirs else 'more'} {what}"


def _overlap(figures: PlanFigures, other: Course) -> str:
    differs, ours, theirs = figures.plan != other.plan, figures.is_work, other.is_work
    added, dropped, changed = ((ours & ~theirs), (theirs & ~ours), (ours & theirs & differs))
    sentence = (
        f"This plan adds {counted(int(added.sum()), 'job')}, drops {dropped.sum():,} and changes "
        f"the level of {changed.sum():,}"
    )
    year = min(kept_years(figures.instance), len(differs) - 1)
    if spent := other.spending[year].sum():
        kept = other.spending[year, ~differs[year]].sum() / spent
        sentence += f"; it keeps {kept:.1%} of the spending of {figures.labels.years([year])}"
    return f"{sentence}."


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
