"""Where OpenDSS's reliability conventions may not mean what the feeder's author meant."""

import math
from collections.abc import Iterator

from .circuit import Circuit
from .zones import UNPROTECTED, Zones


def caveats(circuit: Circuit, zones: Zones, fec: float) -> Iterator[str]:
    inside = [branch for branch in circuit.branches if branch.name in zones.of_branch]
    lines = [branch for branch in inside if branch.name.startswith("line.")]
    units = {round(b.kilometres / b.length, 9) for b in lines if b.kilometres and b.rate}
    if units - {1.0}:
        yield (
            "OpenDSS ignores length units: a line's fault rate is multiplied by its length as "
            "written, and some lines here are not in km. Check that faultrate is per that unit."
        )
    if count := sum(line.kilometres is None for line in lines):
        yield f"{count:,} lines have no length unit; for their maintenance cost it is taken as km"
    if count := sum(b.name.startswith("transformer.") and not b.rate for b in inside):
        yield (
            f"{count:,} transformers never fail, as by default in OpenDSS, so they will get no "
            "maintenance. Set both faultrate and pctperm on them."
        )
    if count := sum(line.code_rate_ignored for line in lines):
        yield f"OpenDSS ignores a LineCode's fault rate; set it on its {count:,} lines instead"
    if above := [b for b in inside if zones.of_branch[b.name] == UNPROTECTED and b.rate]:
        yield (
            f"faults above the first protective device are dropped, as in OpenDSS: {len(above):,} "
            f"elements with {sum(b.rate for b in above):.4g} faults a year. Protect the head."
        )
    served = [load for load in circuit.loads if zones.of_bus.get(load.bus)]
    if count := sum(load.customers == 1 for load in served):
        yield f"{count:,} of {len(served):,} loads count as one customer, NumCust's default"
    if any(load.weight != 1 for load in served):
        yield "RelWeight is not used: every customer counts alike"
    if count := sum(load.bus not in zones.of_bus for load in circuit.loads):
        yield f"{count:,} loads are left out: an open switch or a gap cuts them off from the source"
    if count := sum(zones.of_bus.get(load.bus, "") is None for load in circuit.loads):
        yield f"{count:,} loads are left out: they are not below an energy meter"
    if circuit.saifi is not None and not math.isclose(fec, circuit.saifi, rel_tol=1e-9):
        yield f"the imported FEC is {fec:.10g}, but OpenDSS's RelCalc gives {circuit.saifi:.10g}"
