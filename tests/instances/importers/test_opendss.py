import random
import sys
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings

from gridmaint.instances import InputError, InputWarning, import_opendss, initial_fec
from support import DATA, ROOT, needs_data, seeds

opendssdirect = pytest.importorskip("opendssdirect")
pytestmark = pytest.mark.filterwarnings("ignore::gridmaint.instances.InputWarning")
FEEDER = (ROOT / "examples/feeder.dss").read_text()


@pytest.fixture
def imported(tmp_path):
    def run(script, **options):
        (tmp_path / "feeder.dss").write_text(script)
        return import_opendss(tmp_path / "feeder.dss", **options)

    return run


def relcalc(script):
    """SAIFI from an engine that runs the whole script in the ordinary way."""
    engine = opendssdirect.dss.NewContext()
    engine.Text.Commands(f"{script}\nSet ControlMode=off\nSolve\nRelCalc")
    engine.Meters.First()
    return engine.Meters.SAIFI()


def random_feeder(seed):
    rng = random.Random(seed)
    lines, loads, devices = ["New Circuit.c basekv=13.8 bus1=b0"], [], []
    for n in range(1, rng.randint(3, 15)):
        ends = [f"b{rng.randrange(1, n) if n > 1 else 0}", f"b{n}"]
        ends = ends[::-1] if n > 1 and rng.random() < 0.2 else ends
        rate = f"faultrate={rng.random():.3f} pctperm={rng.randint(1, 100)}"
        kind = "Line" if n < 3 else rng.choice(["Line", "Line", "Transformer", "Reactor"])
        details = {
            "Line": f"bus1={ends[0]} bus2={ends[1]} length={rng.uniform(0.1, 5):.2f} "
            f"units={rng.choice(['km', 'mi', 'kft', 'none'])}",
            "Transformer": f"buses=({ends[0]}, {ends[1]}) kvs=(13.8, 13.8)",
            "Reactor": f"bus1={ends[0]} bus2={ends[1]} x=1",
        }
        lines.append(f"New {kind}.e{n} {details[kind]} {rate}")
        loads.append(f"New Load.l{n} bus1=b{n} kv=13.8 kw=1 numcust={rng.randint(1, 50)}")
        if n == 2 or rng.random() < 0.4:
            devices.append(f"New {rng.choice(['Fuse', 'Recloser', 'Relay'])}.d{n} {kind}.e{n} 1")
    return "\n".join([*lines, *loads, *devices, "New EnergyMeter.m Line.e1 1"])


def test_the_example_by_hand(imported):
    instance = imported(FEEDER)
    assert {s.id: (s.parent, s.customers) for s in instance.sections} == {
        "relay.breaker": (None, 300),
        "recloser.middle": ("relay.breaker", 20),
        "fuse.north": ("relay.breaker", 120),
        "fuse.south": ("recloser.middle", 60),
    }
    by_hand = (0.1 * 500 + 0.175 * 80 + (0.144 + 0.02) * 120 + (0.48 + 0.03) * 60) / 500
    assert initial_fec(instance) == pytest.approx(by_hand, rel=1e-12)


@settings(max_examples=15)
@given(seeds)
def test_fec_equals_relcalc_on_random_feeders(imported, seed):
    script = random_feeder(seed)
    assert initial_fec(imported(script)) == pytest.approx(relcalc(script), rel=1e-9)


@needs_data
def test_the_8500_node_feeder():
    instance = import_opendss(DATA / "ieee8500/protected.dss")
    assert (len(instance.sections), sum(s.customers for s in instance.sections)) == (31, 1177)
    assert initial_fec(instance) == pytest.approx(2.0014731526238, abs=1e-9)


TIE = "New Line.tie bus1=n bus2=s length=1 units=km\n"


@pytest.mark.parametrize(
    "opening",
    [
        "Open Line.tie 2",
        "Line.tie.enabled=no",
        "New SwtControl.s Line.tie 1 Action=open",
        "New Fuse.f Line.tie 1 Action=open",  # This one corrupts the engine's memory.
    ],
)
def test_an_open_tie_is_no_loop(imported, opening):
    assert imported(FEEDER + TIE + opening) == imported(FEEDER)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (FEEDER + TIE, "not radial: line.* closes a loop"),
        (FEEDER + "New Line.x bus1=a colour=red", r"feeder\.dss, line 23"),
        (FEEDER + "Redirect absent.dss", "line 23: cannot find 'absent.dss'"),
        (FEEDER + "Redirect feeder.dss", "includes itself"),
        ("! nothing", "defines no circuit"),
    ],
    ids=range(5),
)
def test_a_feeder_that_cannot_be_imported_says_why(imported, script, message):
    with pytest.raises(InputError, match=message):
        imported(script)


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("Edit Line.north length=1200 units=m", "ignores length units"),
        ("New Transformer.t buses=(a, x)", "1 transformers never fail"),
        (
            "New LineCode.c faultrate=2\nNew Line.x bus1=a bus2=x linecode=c",
            "LineCode's fault rate",
        ),
        ("Disable Relay.breaker", "above the first protective device"),
        ("New Load.x bus1=a", "1 of 5 loads count as one customer"),
        ("Open Line.south 1", "1 loads are left out"),
    ],
)
def test_misleading_conventions_are_warned_of_only_where_they_apply(imported, addition, message):
    with warnings.catch_warnings(record=True, action="always") as plain:
        imported(FEEDER)
    assert len(plain) == 1
    assert "are the thesis's" in str(plain[0].message)
    with pytest.warns(InputWarning, match=message):
        imported(FEEDER + addition)


def test_costs_come_from_the_users_table_and_rates_from_the_feeder(imported, tmp_path):
    header = "type,failure_rate,corrective_cost,level,cost,multiplier\n"
    (tmp_path / "types.csv").write_text(header + "Linha,9,700,none,0,1.1\nLinha,9,700,fix,50,0.9")
    with pytest.warns(InputWarning, match="of transformer are the thesis's"):
        instance = imported(FEEDER, types=tmp_path / "types.csv")
    assert {kind.id: kind.corrective_cost for kind in instance.types}["Linha"] == 700
    assert initial_fec(instance) == initial_fec(imported(FEEDER))


def test_scripts_written_on_windows_are_followed(imported, tmp_path):
    (tmp_path / "Parts").mkdir()
    (tmp_path / "Parts/Network.DSS").write_text(FEEDER.replace(" faultrate", "\n~ faultrate"))
    script = '/* New Line.x\n*/\nRedir "parts\\network.dss" // the feeder'
    assert imported(script) == imported(FEEDER)


def test_importing_has_no_side_effects(imported, tmp_path):
    marker, directory = tmp_path / "marker", Path.cwd()
    extras = f"""
        Set DataPath={tmp_path}
        New LoadShape.day npts=2 mult=(file=absent.csv)
        ~ action=DblSave
        New Monitor.m Line.trunk1
        Edit Load.town daily=day
        Edit EnergyMeter.head action=save
        Solve
        Show Voltages
        Export Voltages {marker}
        Save Circuit dir={tmp_path / "saved"}
        DOScmd touch {marker}
    """
    assert imported(FEEDER + extras) == imported(FEEDER)
    assert [path.name for path in tmp_path.iterdir()] == ["feeder.dss"]
    assert Path.cwd() == directory


def test_a_missing_extra_names_its_install_command(imported, monkeypatch):
    monkeypatch.setitem(sys.modules, "opendssdirect", None)
    with pytest.raises(InputError, match=r'pip install "gridmaint\[opendss\]"'):
        imported(FEEDER)
