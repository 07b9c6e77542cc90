"""The network as a tree, shaded by each section's share of the FEC."""

from collections import defaultdict

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import PowerNorm
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ...instances.parts.records import Section
from ...instances.parts.tree import top_down
from ..common.drawing import Chart, house_style
from .tables import PlanFigures

_MOST_SECTIONS = 40
_LABEL_LENGTH = 26


@house_style()
def network_chart(figures: PlanFigures) -> Chart:
    """An indented tree: a row per section, so that labels never collide."""
    instance, fec = figures.instance, figures.fec_by_section().sum(axis=0)
    share = dict(zip((s.id for s in instance.sections), fec / (fec.sum() or 1.0), strict=True))
    shown = _most_telling(top_down(instance.sections), share)
    caption = "Each section's share of the FEC under this plan, over all years."
    if len(shown) < len(share):
        caption += (
            f" These are the {len(shown)} largest of {len(share):,} sections, with "
            f"{sum(share[s.id] for s in shown):.0%} of it. A line may pass through others."
        )
    chart = Chart("network", "Where interruptions start", caption, 0.95 + 0.21 * len(shown))
    axes = chart.axes()
    place: dict[str | None, tuple[int, int]] = {None: (-1, 0)}
    for row, section in enumerate(shown):
        place[section.id] = place[section.parent][0] + 1, row
    elbows = [
        [place[s.parent], (place[s.parent][0], place[s.id][1]), place[s.id]]
        for s in shown
        if s.parent
    ]
    axes.add_collection(LineCollection(elbows, colors="#999999", linewidths=0.9, zorder=1))
    depths, rows = np.array([place[section.id] for section in shown]).T
    values = [share[section.id] for section in shown]
    shade = PowerNorm(0.6, 0, max(values) or 1)
    dots = axes.scatter(
        depths, rows, 95, values, cmap="Blues", norm=shade, edgecolors="#333333", linewidths=0.6
    )
    for section, value in zip(shown, values, strict=True):
        name = (
            section.id
            if len(section.id) <= _LABEL_LENGTH
            else f"{section.id[: _LABEL_LENGTH - 1]}…"
        )
        label = f"{name}  {value:.1%}"
        axes.annotate(
            label, place[section.id], (9, 0), textcoords="offset points", va="center", fontsize=10
        )
    axes.set(xlim=(-0.6, max(2 * depths.max(), 10)), ylim=(len(shown) - 0.3, -0.7))
    axes.set_axis_off()
    bar = chart.figure.colorbar(
        dots, location="bottom", fraction=0.25 / (1 + len(shown) / 5), aspect=40, pad=0.02
    )
    bar.formatter, bar.locator = PercentFormatter(1), MaxNLocator(4)
    bar.set_label("share of FEC")
    return chart


def _most_telling(sections: list[Section], share: dict[str, float]) -> list[Section]:
    """The sections of greatest share, each hung from its nearest ancestor among them."""
    kept = set(sorted(share, key=lambda name: -share[name])[:_MOST_SECTIONS])
    anchor: dict[str | None, str | None] = defaultdict(lambda: None)
    for section in sections:
        anchor[section.id] = section.id if section.id in kept else anchor[section.parent]
    return [s._replace(parent=anchor[s.parent]) for s in sections if s.id in kept]
