"""The figures of a plan report, and the cost-reliability curve."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...formulation import evaluate
from ...instances import initial_dec, initial_fec
from ...instances.model.arrays import Floats
from ...instances.model.plans import idle_plan
from ..common.drawing import COLOURS, GREY, Chart, house_style, look
from .tables import PlanFigures

if TYPE_CHECKING:
    import pandas as pd

_IDLE_HEADROOM = 4


def _year_axes(chart: Chart, y_label: str) -> Axes:
    axes = chart.axes("year", y_label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(axis="x", visible=False)
    return axes


def _limit_marks(axes: Axes, limits: np.ndarray) -> object:
    years = np.arange(1, len(limits) + 1)
    return axes.hlines(
        limits, years - 0.5, years + 0.5, color="black", linestyle="--", linewidth=1.2
    )


def index_charts(figures: PlanFigures) -> list[Chart]:
    """The whole network's FEC and, given repair times, its DEC."""
    instance, found = figures.instance, figures.evaluation
    idle, data = evaluate(instance, idle_plan(instance)), instance.arrays
    whole = " of the whole network" if instance.areas else ""
    # The limits of an area with all the customers are the whole network's too.
    sole = data.area_share == 1
    fec_limit = np.vstack([data.fec_limit, data.area_fec_limit[sole]]).min(axis=0)
    dec_limit = np.vstack([data.dec_limit, data.area_dec_limit[sole]]).min(axis=0)
    indices = [
        ("FEC", "Interruptions", initial_fec(instance), found.fec, idle.fec, fec_limit),
        ("DEC", "Hours without supply", initial_dec(instance), found.dec, idle.dec, dec_limit),
    ]
    return [
        _index_chart(name, f"{unit} per customer{whole}.", today, planned, unplanned, limits)
        for name, unit, today, planned, unplanned, limits in indices
        if today is not None and planned is not None and unplanned is not None
    ]


@house_style()
def _index_chart(
    name: str, meaning: str, today: float, planned: Floats, idle: Floats, limits: Floats
) -> Chart:
    limited = np.isfinite(limits).any()
    top = max(idle.max(), planned.max(), limits.max() if limited else 0)
    top = min(top, _IDLE_HEADROOM * planned.max() or np.inf)
    caption = f"{meaning} Year 0 is today."
    if idle.max() > top:
        caption += f" With no work it would reach {idle.max():,.4g}, off the chart."
    chart = Chart(name.lower(), f"{name} by year", caption)
    axes, years = _year_axes(chart, name), np.arange(len(planned) + 1)
    (nothing,) = axes.plot(
        years, [today, *idle], color=COLOURS[1], linestyle=":", marker="s", markersize=3.5
    )
    (plan,) = axes.plot(years, [today, *planned], marker="o", markersize=4, **look(0))
    marks = {"limit": _limit_marks(axes, limits)} if limited else {}
    chart.legend([plan, *marks.values(), nothing], ["this plan", *marks, "doing nothing"])
    axes.set_ylim(0, 1.08 * max(top, today) or 1)
    return chart


@house_style()
def spending_chart(figures: PlanFigures) -> Chart:
    instance, spending = figures.instance, figures.by_type(figures.spending)
    chart = Chart("spending", "Spending by year and type", "Preventive spending, not discounted.")
    axes, years = _year_axes(chart, "spending"), np.arange(1, instance.horizon + 1)
    ranking = [k for k in figures.types_by_spending() if spending[:, k].any()]
    series = [
        (instance.types[k].id, spending[:, k], c) for k, c in zip(ranking, COLOURS, strict=False)
    ]
    if rest := ranking[len(COLOURS) :]:
        series.append((f"{len(rest)} other types", spending[:, rest].sum(axis=1), GREY))
    handles: list[object] = []
    stacked = np.zeros(instance.horizon)
    for _, heights, colour in series:
        handles.append(
            axes.bar(years, heights, 0.7, stacked, color=colour, edgecolor="white", linewidth=0.4)
        )
        stacked = stacked + heights
    labels = [label for label, _, _ in series]
    if instance.budget is not None:
        handles.append(_limit_marks(axes, instance.arrays.budget))
        labels.append("budget")
    axes.set(xlim=(0.4, instance.horizon + 0.6), ylim=(0, None))
    if labels:
        chart.legend(handles, labels)
    else:
        axes.text(0.5, 0.5, "no spending", ha="center", color=GREY, transform=axes.transAxes)
    return chart


@house_style()
def frontier_chart(points: "pd.DataFrame", notes: Sequence[str] = ()) -> Chart:
    """`notes` go in the figure itself, for one that is saved without a page."""
    caption = "The least discounted cost at each FEC limit, with its two parts."
    chart = Chart("frontier", "Cost against reliability", caption)
    axes = chart.axes("FEC limit", "discounted cost")
    if lines_of_notes := [line for note in notes for line in textwrap.wrap(note, 80)]:
        chart.figure.set_figheight(chart.figure.get_figheight() + 0.15 * len(lines_of_notes))
        axes.set_title("\n".join(lines_of_notes), loc="left", fontsize=9)
    parts = {"cost": "total", "preventive_cost": "preventive", "corrective_cost": "corrective"}
    lines = [
        axes.plot(
            points["fec_limit"], points[column], marker="osD"[at], markersize=3.5, **look(at)
        )[0]
        for at, column in enumerate(parts)
    ]
    bound = axes.plot(points["fec_limit"], points["bound"], "_", color="black", markersize=9)
    axes.set_ylim(bottom=0)
    chart.legend([*lines, *bound], [*parts.values(), "lower bound"])
    return chart
