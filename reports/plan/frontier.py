"""The cost-reliability curve as a table, a figure or a page."""

from pathlib import Path
from typing import TYPE_CHECKING

from ...instances.disk import PathLike
from ...instances.tables.sheets import write_csv
from ..common.pages import write_page
from ..common.tables import Table, gap, number, text

if TYPE_CHECKING:
    import pandas as pd

FRONTIER_SUFFIXES = (".html", ".svg", ".pdf", ".png", ".csv")


def frontier_table(points: "pd.DataFrame") -> Table:
    rows = [
        [
            *map(number, (p.fec_limit, p.cost, p.preventive_cost, p.corrective_cost, p.bound)),
            gap(p.gap),
            text(p.status),
        ]
        for p in points.itertuples()
    ]
    headings = [
        "FEC limit",
        "Cost",
        "Preventive",
        "Corrective",
        "Lower bound",
        "Proven gap",
        "Status",
    ]
    return Table("points", "Least cost by FEC limit", headings, rows, "Costs are discounted.")


def frontier_notes(points: "pd.DataFrame") -> list[str]:
    """What must be said with the curve, such as that an end of it is not proved."""
    return list(points.attrs.get("notes", ()))


def write_frontier(points: "pd.DataFrame", path: PathLike, *, title: str = "Frontier") -> None:
    """Write the table that `frontier` returns as .html, .svg, .pdf, .png or .csv."""
    from .figures import frontier_chart

    path, notes = Path(path), frontier_notes(points)
    if path.suffix.lower() == ".csv":
        write_csv(path, [list(points.columns), *points.itertuples(index=False)])
    elif path.suffix.lower() == ".html":
        chart, table = frontier_chart(points), frontier_table(points)
        write_page(path, "frontier.html", title=title, chart=chart, table=table, notes=notes)
    else:
        frontier_chart(points, notes).save(path)
