"""The process that runs a script in the OpenDSS engine, and hands back the circuit."""

import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...errors import InputError
from .circuit import ANSWER, PLACE, Circuit
from .copying import copy_circuit
from .script import Script, engine_words
from .switching import operate_switches


def main(path: Path, scratch: Path) -> None:
    # It does without pandas, which takes longer to load than most feeders do.
    sys.modules["pandas"] = None  # type: ignore[assignment]
    from opendssdirect import dss

    if sys.platform != "win32":  # A crash must leave no core file in the user's folder.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    basic = dss.Basic
    for allow in (basic.AllowChangeDir, basic.AllowEditor, basic.AllowDOScmd, basic.AllowForms):
        allow(False)
    basic.DataPath(str(scratch))
    trail = (scratch / PLACE).open("wb", buffering=0)

    def announce(place: str) -> None:
        trail.seek(0)
        trail.write(f"{place}\0".encode(errors="replace"))

    def answer(value: Circuit | InputError) -> None:
        (scratch / ANSWER).write_bytes(pickle.dumps(value))

    try:
        circuit = _run(dss, path, scratch, announce)
    except InputError as error:
        answer(error)
    else:
        answer(circuit)  # RelCalc is only a check, so the answer must outlive a crash in it.
        if len(circuit.meters) == 1 and circuit.devices:
            answer(circuit._replace(saifi=_relcalc(dss)))
    os._exit(0)  # Freeing its memory is where the engine tends to crash.


def _run(dss: Any, path: Path, scratch: Path, announce: Callable[[str], None]) -> Circuit:
    script = Script(dss, scratch, announce)
    script.run(path)
    announce(f"{path}, at its end")
    if not dss.Basic.NumCircuits():
        raise InputError(f"{path}: it defines no circuit; give the feeder's master file")
    if script.editor.zone_listed:
        script.notices.append(f"{path}: ZoneList is not used: all below the meter is imported")
    try:
        operate_switches(dss)
        dss.Text.Command("ReprocessBuses")
        return copy_circuit(dss, script)
    except dss.DSSException as error:
        raise InputError(f"{path}: {engine_words(error)}") from None


def _relcalc(dss: Any) -> float | None:
    with suppress(dss.DSSException):
        dss.Text.Command("RelCalc")
        dss.Meters.First()
        return float(dss.Meters.SAIFI())
    return None


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
