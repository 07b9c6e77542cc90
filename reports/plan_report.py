"""The plan report: one HTML file."""

from pathlib import Path

import numpy as np

from ..formulation import Result
from ..instances.tree import top_down
from .network_figure import network_chart
from .pages import write_page
from .plan_figures import fec_chart, spending_chart
from .plan_tables import PlanFigures, action_table, headline, year_headings, year_table
from .tables import Cell, Table, number, text

_MOST_ITEMS = 150
_MOST_SECTIONS = 400
_SHADES = 4
_NO_WORK = Cell("", 0)


def write_plan_report(result: Result, figures: PlanFigures, path: Path) -> None:
    small = len(figures.instance.equipment) <= _MOST_ITEMS
    write_page(
        path,
        "plan.html",
        instance=figures.instance,
        customers=sum(section.customers for section in figures.instance.sections),
        facts=headline(result),
        charts=[fec_chart(figures), spending_chart(figures)],
        tables=[table for table in (year_table(figures), action_table(figures)) if table.rows],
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
        cells = [
            Cell(levels[n].name, 1 + levels[n].cost, _shade(levels[n].cost / dearest))
            if work
            else _NO_WORK
            for n, work in zip(figures.plan[:, e], figures.is_work[:, e], strict=True)
        ]
        rows.append([text(item.id), text(item.section), text(item.type), *cells])
    headings = ["Equipment", "Section", "Type", *year_headings(instance)]
    return Table("schedule", "Schedule", headings, rows, "An empty cell means no work.")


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
