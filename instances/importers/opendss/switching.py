"""What a power flow would do to the switches. None is run, as it could blow fuses or take hours."""

from collections.abc import Iterator
from typing import Any

from .syntax import quoted

_CONTROLS_OFF = -1
_OPEN = 1


def each(collection: Any) -> Iterator[Any]:
    """Make each enabled element active in turn."""
    more = collection.First()
    while more:
        yield collection
        more = collection.Next()


def operate_switches(dss: Any) -> None:
    """Carry out each SwtControl's pending Action, and leave the same element active."""
    if not dss.Basic.NumCircuits() or not dss.SwtControls.Count():
        return
    if dss.Solution.ControlMode() == _CONTROLS_OFF:
        return
    kind, name = dss.ActiveClass.ActiveClassName(), dss.ActiveClass.Name()
    pending = [
        (switch.Name(), "open" if switch.Action() == _OPEN else "closed")
        for switch in each(dss.SwtControls)
        if not switch.IsLocked() and switch.Action() != switch.State()
    ]
    for control, state in pending:
        dss.Text.Command(f"Edit {quoted(f'SwtControl.{control}')} State={state}")
    dss.Circuit.SetActiveClass(kind)
    dss.ActiveClass.Name(name)
