"""The plan report: one HTML file."""

from pathlib import Path

import numpy as np

from ...formulation import Result
from ...instances.parts.tree import top_down
from ..common.drawing import COLOURS, GREY
from ..common.pages import write_page
from ..common.tables import Cell, Table, number, text
from .facts import headline
from .figures import index_charts, network_chart, spending_chart
from .limit_tables import Standings
from .map import map_data
from .tables import PlanFigures, action_table, year_headings, year_table

# A longer schedule than these is no use on a page; the work list has every item.
_MOST_ITEMS = 150
_MOST_SECTIONS = 400
_SHADES = 4
"""The classes shade1 to shade4 of style.css."""
_NO_WORK = Cell("", 0)


def write_plan_report(result: Result, figures: PlanFigures, path: Path) -> None:
    small = len(figures.instance.equipment) <= _MOST_ITEMS
    standings = Standings(figures, result.multipliers)
    by_area = standings.area_table(), standings.area_grid()
    tables = year_table(figures), *by_area, standings.limit_table(), action_table(figures)
    colour = dict(zip(figures.types_by_spending(), COLOURS, strict=False))
    write_page(
        path,
        "plan.html",
        instance=figures.instance,
        customers=sum(section.customers for section in figures.instance.sections),
        facts=headline(result) + standings.facts(),
        charts=[*index_charts(figures), spending_chart(figures)],
        map=map_data(figures),
        colours=[colour.get(kind, GREY) for kind in range(len(figures.instance.types))],
        tables=[table for table in tables if table.rows],
        network=network_chart(figures),
        schedule=_item_schedule(figures) if small else _section_schedule(figures),
    )


def _shade(share: float) -> str:
    return f"shade{max(1, int(np.ceil(_SHADES * share)))}"


def _item_schedule(figures: PlanFigures) -> Table:
    """The grid of the thesis's Figures 6.16 and 6.17."""
    instance, rows = figures.instance, []
    for e in figures.items_down_the_feeder():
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
    headings = ["Equipment", "Section", "Type", *year_headings(instance)]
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
            text(section.id),
            number(spending[:, s].sum()),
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
        ["Section", "Spending", *year_headings(instance)],
        rows,
        note,
    )
