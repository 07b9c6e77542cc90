"""The engine's view of a feeder, copied into plain records."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import isclose
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError, missing_extra
from .script import statements

_DEFAULT_RATE = 0.1 * 20 / 100
_KILOMETRES = {1: 1.609344, 2: 0.3048, 3: 1.0, 4: 1e-3, 5: 3.048e-4, 6: 2.54e-5, 7: 1e-5, 8: 1e-6}


class Branch(NamedTuple):
    name: str
    """With its class, as in ``line.l1``."""
    buses: tuple[str, ...]
    closed: bool
    rate: float
    """Permanent faults per year, as OpenDSS counts them."""
    length: float = 1.0
    kilometres: float | None = None
    """None if the line has no unit."""
    code: str = ""
    code_rate_ignored: bool = False


class Load(NamedTuple):
    bus: str
    customers: int
    weight: float


class Circuit(NamedTuple):
    name: str
    sources: list[str]
    branches: list[Branch]
    loads: list[Load]
    devices: dict[str, str]
    """The fuse, recloser or relay on each protected branch."""
    regulators: set[str]
    metered: list[str]
    saifi: float | None
    """RelCalc's, where there is exactly one meter."""


def read_circuit(path: Path) -> Circuit:
    with _engine() as dss:
        commands = [dss.Executive.Command(n + 1) for n in range(dss.Executive.NumCommands())]
        for place, text in statements(path, commands):
            try:
                dss.Text.Command(text)
            except dss.DSSException as error:
                raise InputError(f"{place}: {' '.join(str(error).split())}") from None
        if not dss.Basic.NumCircuits():
            raise InputError(f"{path}: it defines no circuit; give the feeder's master file")
        try:
            dss.Text.Command("MakeBusList")
            return _copy(dss)
        except dss.DSSException as error:
            raise InputError(f"{path}: {' '.join(str(error).split())}") from None


@contextmanager
def _engine() -> Iterator[Any]:
    """A private engine, whose output goes to a folder that is then thrown away."""
    try:
        from opendssdirect import dss
    except ImportError:
        raise missing_extra("importing an OpenDSS feeder", "opendss") from None
    switches = dss.Basic.AllowChangeDir, dss.Basic.AllowEditor, dss.Basic.AllowDOScmd
    before = [switch() for switch in switches]
    try:
        for switch in switches:
            switch(False)
        with tempfile.TemporaryDirectory() as scratch:
            engine = dss.NewContext()
            engine.Basic.DataPath(scratch)
            yield engine
            engine.Basic.ClearAll()
    finally:
        for switch, value in zip(switches, before, strict=True):
            switch(value)


def _each(collection: Any) -> Iterator[Any]:
    """Make each enabled element active in turn."""
    more = collection.First()
    while more:
        yield collection
        more = collection.Next()


def _buses(dss: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(bus.split(".")[0].lower() for bus in dss.CktElement.BusNames()))


def _copy(dss: Any) -> Circuit:
    devices = {
        device.SwitchedObj().lower(): f"{kind}.{device.Name()}"
        for kind, group in (("fuse", dss.Fuses), ("recloser", dss.Reclosers), ("relay", dss.Relays))
        for device in _each(group)
    }
    metered = [meter.MeteredElement().lower() for meter in _each(dss.Meters)]
    return Circuit(
        name=dss.Circuit.Name(),
        sources=[_buses(dss)[0] for _ in _each(dss.Vsources)],
        branches=_branches(dss),
        loads=[
            Load(_buses(dss)[0], load.NumCust(), load.RelWeighting()) for load in _each(dss.Loads)
        ],
        devices=devices,
        regulators={f"transformer.{c.Transformer().lower()}" for c in _each(dss.RegControls)},
        metered=metered,
        saifi=_relcalc(dss) if len(metered) == 1 and devices else None,
    )


def _branches(dss: Any) -> list[Branch]:
    branches = {}
    for element in _each(dss.PDElements):
        name, terminals = element.Name().lower(), range(1, dss.CktElement.NumTerminals() + 1)
        phases = range(1, dss.CktElement.NumPhases() + 1)
        closed = not any(all(dss.CktElement.IsOpen(t, p) for p in phases) for t in terminals)
        rate = element.FaultRate() * element.PctPermanent() / 100
        if len(buses := _buses(dss)) > 1:
            branches[name] = Branch(name, buses, closed, rate)
    code_rates = {}
    for code in dss.LineCodes.AllNames():
        dss.Circuit.SetActiveClass("LineCode")
        dss.ActiveClass.Name(code)
        properties = [dss.Properties.Value(key) for key in ("faultrate", "pctperm")]
        code_rates[code] = float(properties[0] or 0.1) * float(properties[1] or 20) / 100
    for line in _each(dss.Lines):
        if branch := branches.get(f"line.{line.Name()}"):
            length, unit, code = line.Length(), _KILOMETRES.get(line.Units()), line.LineCode()
            own = code_rates.get(code, _DEFAULT_RATE)
            branches[branch.name] = branch._replace(
                rate=branch.rate * length,
                length=length,
                kilometres=unit and length * unit,
                code=code,
                code_rate_ignored=not (isclose(own, branch.rate) or isclose(own, _DEFAULT_RATE)),
            )
    return list(branches.values())


def _relcalc(dss: Any) -> float | None:
    with suppress(dss.DSSException):
        dss.Text.Command("RelCalc")
        dss.Meters.First()
        return float(dss.Meters.SAIFI())
    return None
