"""Cutting a radial circuit into protection zones."""

from collections import defaultdict, deque
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from .circuit import Branch, Circuit

UNPROTECTED = "source"
"""The zone above the first protective device."""


class Zones(NamedTuple):
    parent: dict[str, str]
    """For each zone but the unprotected one. A zone is named after its device."""
    of_bus: dict[str, str | None]
    """For each energised bus. None above the energy meter."""
    of_branch: dict[str, str]


def find_zones(circuit: Circuit, path: Path) -> Zones:
    """Walk out from the source. As in RelCalc, a protected branch lies in its own device's zone.

    If there are energy meters, only what lies below them belongs to the feeder.
    """
    touching: dict[str, list[Branch]] = defaultdict(list)
    for branch in circuit.branches:
        for bus in branch.buses if branch.closed else ():
            touching[bus].append(branch)
    metered = set(circuit.metered) & {branch.name for branch in circuit.branches}
    zones = Zones({}, dict.fromkeys(circuit.sources, None if metered else UNPROTECTED), {})
    waiting, walked = deque(zones.of_bus), set[str]()
    while waiting:
        bus = waiting.popleft()
        # Branches side by side, such as a bank of single-phase regulators, act as one.
        bundles: dict[frozenset[str], list[str]] = defaultdict(list)
        for branch in touching[bus]:
            if branch.name not in walked:
                walked.add(branch.name)
                bundles[frozenset(branch.buses) - {bus}].append(branch.name)
        for ends, names in bundles.items():
            zone = zones.of_bus[bus] or (UNPROTECTED if metered.intersection(names) else None)
            device = next((circuit.devices[n] for n in names if n in circuit.devices), None)
            if zone and device:
                zones.parent[device], zone = zone, device
            for end in sorted(ends):
                if end in zones.of_bus:
                    raise InputError(
                        f"{path}: the feeder is not radial: {names[0]} closes a loop at bus "
                        f"{end!r}. Open or disable one branch of the loop."
                    )
                zones.of_bus[end] = zone
                waiting.append(end)
            zones.of_branch.update(dict.fromkeys(names, zone) if zone else {})
    return zones
