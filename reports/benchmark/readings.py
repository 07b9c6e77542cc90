"""What a ranking of the thesis's methods depends on: our readings of what it leaves open."""

from typing import Any

from ...benchmarks import Results
from ...heuristics.running.catalog import READINGS
from ..common.tables import Table, text


def _interpreted(results: Results) -> list[dict[str, Any]]:
    methods = results.study["methods"]
    return [m for m in methods if m["name"] in READINGS and m.get("ours", True)]


def readings_caveat(results: Results) -> str:
    """Empty unless a method of the thesis is ranked against another method."""
    methods = _interpreted(results)
    if not methods or len(results.methods) < 2:
        return ""
    caveat = "This ranks our readings of the thesis's methods, and not its author's programs."
    if timed := dict.fromkeys(m["name"] for m in methods if "timing" in READINGS[m["name"]]):
        caveat += (
            f" Most depends on the parameter timing of {', '.join(timed)}: giving an item its work "
            "in the cheapest year is our own rule, and with the earliest free year AGH loses its "
            "lead on the thesis's scenarios."
        )
    return caveat


def readings_table(results: Results) -> Table:
    rows = [
        # Results from before a reading was a parameter were made with its default.
        [
            text(m["label"]),
            text(name),
            text(m["parameters"].get(name, "default")),
            text(what, "prose"),
        ]
        for m in _interpreted(results)
        for name, what in READINGS[m["name"]].items()
    ]
    note = (
        "The thesis leaves these open, and each moves a method's results. To see by how much, "
        "run a grid such as --method 'agh,timing=cheapest|earliest'."
    )
    headings = ["Method", "Parameter", "Value", "It decides"]
    return Table("readings", "Our readings of the thesis", headings, rows, note)
