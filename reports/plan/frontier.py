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
_AMOUNTS = {
    "fec_limit": "FEC limit",
    "cost": "Cost",
    "preventive_cost": "Preventive",
    "corrective_cost": "Corrective",
    "bound": "Lower bound",
}


def frontier_table(points: "pd.DataFrame") -> Table:
    rows = [
        [*(number(point[column]) for column in _AMOUNTS), gap(point["gap"]), text(point["status"])]
        for point in points.to_dict("records")
    ]
    headings = [*_AMOUNTS.values(), "Proven gap", "Status"]
    return Table("points", "Least cost by FEC limit", headings, rows, "Costs are discounted.")


def write_frontier(points: "pd.DataFrame", path: PathLike, *, title: str = "Frontier") -> None:
    """Write the curve of cost against reliability as a page, a figure or a table.

    Parameters
    ----------
    points
        The table that `frontier` returns. Its notes are shown on a page and in a figure.
    path
        Ends in ``.html``, ``.svg``, ``.pdf``, ``.png`` or ``.csv``.
    title
        The heading of a page.

    Raises
    ------
    InputError
        If the suffix is none of these, or the file cannot be written.
    """
    from .figures import frontier_chart

    path, notes = Path(path), points.attrs.get("notes", ())
    if path.suffix.lower() == ".csv":
        write_csv(path, [list(points.columns), *points.itertuples(index=False)])
    elif path.suffix.lower() == ".html":
        chart, table = frontier_chart(points), frontier_table(points)
        write_page(path, "frontier.html", title=title, chart=chart, table=table, notes=notes)
    else:
        frontier_chart(points, notes).save(path)
