"""The process that runs a script in the OpenDSS engine, and copies out the circuit."""

import os
import pickle
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from math import isclose
from pathlib import Path
from typing import Any

from ..errors import InputError, InputWarning
from .circuit import ANSWER, Branch, Circuit, Load
from .script import statements

_OPEN = 1
_DEFAULT_RATE = 0.1 * 20 / 100
_KILOMETRES = {1: 1.609344, 2: 0.3048, 3: 1.0, 4: 1e-3, 5: 3.048e-4, 6: 2.54e-5, 7: 1e-5, 8: 1e-6}


def main(path: Path, scratch: Path) -> None:
    answer: Circuit | InputError
    with warnings.catch_warnings(record=True) as caught:
        try:
            answer = _run(path, scratch)
        except InputError as error:
            answer = error
    notices = [str(notice.message) for notice in caught if notice.category is InputWarning]
    (scratch / ANSWER).write_bytes(pickle.dumps((answer, notices)))
    os._exit(0)  # Freeing its memory is where the engine tends to crash.


def _run(path: Path, scratch: Path) -> Circuit:
    from opendssdirect import dss

    for switch in (dss.Basic.AllowChangeDir, dss.Basic.AllowEditor, dss.Basic.AllowDOScmd):
        switch(False)
    dss.Basic.DataPath(str(scratch))
    commands = [dss.Executive.Command(n + 1) for n in range(dss.Executive.NumCommands())]
    place = str(path)
    try:
        for statement in statements(path, commands):
            place = statement.place
            dss.Text.Command(statement.text)
        place = str(path)
        if not dss.Basic.NumCircuits():
            raise InputError(f"{path}: it defines no circuit; give the feeder's master file")
        _operate_switches(dss)
        dss.Text.Command("MakeBusList")
        return _copy(dss)
    except dss.DSSException as error:
        raise InputError(f"{place}: {' '.join(str(error).split())}") from None


def _operate_switches(dss: Any) -> None:
    """A switch told to open would do so in the power flow, which is never run here."""
    switches = [
        (switch.SwitchedObj(), switch.SwitchedTerm())
        for switch in _each(dss.SwtControls)
        if switch.Action() == _OPEN and not switch.IsLocked()
    ]
    for element, terminal in switches:
        dss.Text.Command(f"Open {element} {terminal}")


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


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
