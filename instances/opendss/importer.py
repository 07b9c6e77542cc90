"""From an OpenDSS feeder to an instance."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from .. import thesis
from ..errors import InputError, InvalidInstance, notify
from ..files import PathLike
from ..indices import initial_fec
from ..instance import Instance, Yearly
from ..records import Equipment, EquipmentType, Section
from ..tables.matching import Names
from .caveats import caveats
from .circuit import Branch, Circuit, read_circuit
from .zones import UNPROTECTED, Zones, find_zones

DEFAULT_HORIZON = 3
DEFAULT_INTEREST = 0.1
# For each role, the names that a user's type may have. The first is the thesis's.
_ROLES = {
    "line": ("cable", "line", "cabo", "linha"),
    "transformer": ("transformer", "transformador"),
    "regulator": ("regulator", "regulador"),
}


def import_opendss(
    feeder: PathLike,
    types: PathLike | None = None,
    *,
    horizon: int | None = None,
    interest_rate: float | None = None,
    fec_limit: Yearly | None = None,
    budget: Yearly | None = None,
) -> Instance:
    """Cut a feeder into sections at its fuses, reclosers and relays.

    Failure rates come from the feeder. Costs and multipliers come from the `types` table, else
    from the thesis. The FEC limit defaults to the feeder's present FEC. Anything that was
    assumed or left out is reported as an InputWarning.
    """
    path = Path(feeder)
    catalogue = _Catalogue(types)
    circuit = read_circuit(path)
    zones = find_zones(circuit, path)
    if not zones.parent:
        raise InputError(
            f"{path}: no fuse, recloser or relay protects the feeder, so it has no sections. "
            "Add one at its head, such as: New Relay.breaker MonitoredObj=Line.NAME"
        )
    protected = [b for b in circuit.branches if zones.of_branch.get(b.name) in zones.parent]
    equipment = [
        _item(branch, zones, catalogue.type_for(branch, role))
        for branch in protected
        if (role := _role(branch, circuit))
    ]
    try:
        network = Instance(
            name=circuit.name,
            horizon=1,
            interest_rate=0,
            fec_limit=0,
            sections=_sections(circuit, zones, [b for b in protected if not _role(b, circuit)]),
            types=list(catalogue.used.values()),
            equipment=equipment,
        )
    except InvalidInstance as error:
        raise InputError(f"{path}: {error}") from None
    fec = initial_fec(network)
    instance = network.replace(
        horizon=DEFAULT_HORIZON if horizon is None else horizon,
        interest_rate=DEFAULT_INTEREST if interest_rate is None else interest_rate,
        fec_limit=fec if fec_limit is None else fec_limit,
        budget=budget,
    )
    for message in (*catalogue.notices(), *caveats(circuit, zones, fec)):
        notify(f"{path}: {message}")
    return instance


class _Catalogue:
    """Finds each branch's type: by its LineCode's name, else by its role."""

    def __init__(self, source: PathLike | None) -> None:
        from ..tables.reader import read_types_table

        self._own = {k.id: k for k in read_types_table(Path(source))} if source else {}
        self._names = Names(self._own)
        self.used: dict[str, EquipmentType] = {}

    def type_for(self, branch: Branch, role: str) -> str:
        candidates = (self._names.resolve(name) for name in (branch.code, *_ROLES[role]))
        name = next((name for name in candidates if name in self._own), _ROLES[role][0])
        self.used[name] = self._own.get(name) or thesis.TYPES[name]
        return name

    def notices(self) -> list[str]:
        borrowed = ", ".join(name for name in self.used if name not in self._own)
        text = f"costs and multipliers of {borrowed} are the thesis's; give your own with --types"
        return [text] if borrowed else []


def _role(branch: Branch, circuit: Circuit) -> str | None:
    if branch.name in circuit.regulators:
        return "regulator"
    kind = branch.name.partition(".")[0].replace("autotrans", "transformer")
    return kind if kind in _ROLES else None


def _item(branch: Branch, zones: Zones, kind: str) -> Equipment:
    """A line's size is in km, for its cost. Its rate is scaled so that it fails as in OpenDSS."""
    size = branch.length if branch.kilometres is None else branch.kilometres
    rate = branch.rate / size if size else 0.0
    return Equipment(branch.name, zones.of_branch[branch.name], kind, size, rate)


def _sections(circuit: Circuit, zones: Zones, unmaintained: Sequence[Branch]) -> list[Section]:
    """Series reactors and capacitors get no maintenance, so they become base rates."""
    customers: Counter[str | None] = Counter()
    for load in circuit.loads:
        customers[zones.of_bus.get(load.bus)] += load.customers
    base_rate: dict[str, float] = defaultdict(float)
    for branch in unmaintained:
        base_rate[zones.of_branch[branch.name]] += branch.rate
    # Customers above the first device are never interrupted, but they count in the total.
    head = [Section(UNPROTECTED, None, customers[UNPROTECTED])] if customers[UNPROTECTED] else []
    return head + [
        Section(
            zone, above if head or above != UNPROTECTED else None, customers[zone], base_rate[zone]
        )
        for zone, above in zones.parent.items()
    ]
