"""The plan report: one HTML file."""

from pathlib import Path

import numpy as np

from ...instances.parts.tree import top_down
from ..common.drawing import COLOURS, GREY
from ..common.pages import write_page
from ..common.tables import Cell, Table, text
from .briefing import Briefing
from .figures import index_charts, network_chart, spending_chart
from .map import map_data
from .tables import PlanFigures, action_table, year_table
from .versus import difference_table, versus_table
from .work_lists import reason_table

# A longer schedule than these is no use on a page; the work list has every item.
_MOST_ITEMS = 150
_MOST_SECTIONS = 400
_MOST_JOBS = 200
_SHADES = 4
"""The classes shade1 to shade4 of style.css."""
_NO_WORK = Cell("", 0)


def write_plan_report(briefing: Briefing, path: Path) -> None:
    """What a director needs comes first, and then what a planner and an engineer look up."""
    figures, standings, others = briefing.figures, briefing.standings, briefing.others
    instance, misses = figures.instance, standings.miss_table()
    schedule = _item_schedule if len(instance.equipment) <= _MOST_ITEMS else _section_schedule
    details = [
        year_table(figures),
        standings.area_table(),
        standings.area_grid(),
        standings.limit_table(),
        standings.lowered_table(),
        action_table(figures),
        reason_table(figures, _MOST_JOBS),
        difference_table(figures, others, _MOST_JOBS),
        schedule(figures),
    ]
    colour = dict(zip(figures.types_by_spending(), COLOURS, strict=False))
    write_page(
        path,
        "plan.html",
        instance=instance,
        years=figures.labels.year_headings,
        warnings=briefing.warnings,
        feasible=figures.evaluation.feasible,
        opening=briefing.opening(),
        verdicts=briefing.verdicts(),
        versus=versus_table(figures, others),
        charts=[*index_charts(figures, others), spending_chart(figures)],
        risks=[table for table in (misses, standings.risk_table()) if table.rows],
        map=map_data(figures),
        colours=[colour.get(kind, GREY) for kind in range(len(instance.types))],
        facts=[*briefing.facts, *standings.facts()],
        details=[table for table in details if table.rows],
        network=network_chart(figures),
    )


def _shade(share: float) -> str:
    return f"shade{max(1, int(np.ceil(_SHADES * share)))}"


def _item_schedule(figures: PlanFigures) -> Table:
    """The grid of the thesis's Figures 6.16 and 6.17."""
    instance, rows = figures.instance, []
    for e in figures.items_down_the_feeder:
        item, levels = instance.equipment[e], instance.types[instance.arrays.kind[e]].levels
        dearest = max(level.cost for level in levels) or 1.0
        marks = [" *" * (level >= 0) for level in instance.arrays.committed[:, e].tolist()]
        cells = [
            Cell(levels[n].name + mark, 1 + levels[n].cost, _shade(levels[n].cost / dearest))
            if work
            else Cell(mark, 0)
            for n, work, mark in zip(figures.plan[:, e], figures.is_work[:, e], marks, strict=True)
        ]
        rows.append([text(item.id), text(item.section), text(item.type), *cells])
    headings = ["Equipment", "Section", "Type", *figures.labels.year_headings]
    note = "An empty cell means no work." + " A * marks a commitment." * bool(instance.commitments)
    return Table("schedule", "Schedule", headings, rows, note)


def _section_schedule(figures: PlanFigures) -> Table:
    instance = figures.instance
    actions, spending = figures.by_section(figures.is_work), figures.by_section(figures.spending)
    busy = np.flatnonzero(actions.any(axis=0))
    shown = busy[np.argsort(-spending.sum(axis=0)[busy], kind="stable")[:_MOST_SECTIONS]]
    position, most = {instance.sections[s].id: s for s in shown}, actions.max() or 1.0
    rows = [
        [
            text(figures.labels.feeders[section.id]),
            text(section.id),
            figures.labels.money_cell(spending[:, s].sum()),
            *(
                Cell(f"{n:,.0f}", n, _shade(np.sqrt(n / most))) if n else _NO_WORK
                for n in actions[:, s]
            ),
        ]
        for section in top_down(instance.sections)
        if (s := position.get(section.id)) is not None
    ]
    note = f"The number of actions in each of the {len(busy):,} sections that have any"
    note += f"; the {len(shown)} that spend most are shown." if len(shown) < len(busy) else "."
    note += " For the work item by item, write the plan as .xlsx or .csv."
    return Table(
        "schedule",
        "Schedule by section",
        [
            "Feeder",
            "Section",
            figures.labels.money_heading("Spending"),
            *figures.labels.year_headings,
        ],
        rows,
        note,
    )
