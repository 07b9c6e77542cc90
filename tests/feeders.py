"""OpenDSS scripts for tests, and what the engine itself makes of them."""

import warnings

from gridmaint.instances import import_opendss
from support import ROOT

FEEDER = (ROOT / "examples/feeder.dss").read_text()
TIE = "New Line.tie bus1=n bus2=s length=1 units=km\n"


def imported_with_notices(path, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        instance = import_opendss(path, **options)
    return instance, "\n".join(str(notice.message) for notice in caught)


def relcalc(script):
    """SAIFI and SAIDI from an engine that runs the whole script in the ordinary way."""
    from opendssdirect import dss

    engine = dss.NewContext()
    engine.Text.Commands(f"{script}\nSet ControlMode=off\nSolve\nRelCalc")
    engine.Meters.First()
    return engine.Meters.SAIFI(), engine.Meters.SAIDI()
