"""From an OpenDSS feeder to an instance."""

from pathlib import Path

from ...disk import PathLike
from ...errors import notify
from ...model.indices import initial_fec
from ...model.instance import Instance
from ...parts.records import Yearly
from ...wording import notify_about
from ..zoning.assembly import assemble
from ..zoning.catalogue import Catalogue
from ..zoning.finishing import Imported, finish
from ..zoning.options import Options
from ..zoning.zones import find_zones
from .caveats import caveats, disagreement, instant_repairs
from .circuit import read_circuit
from .drawing import Drawing
from .graph import build_graph


def import_opendss(
    feeder: PathLike,
    types: PathLike | None = None,
    *,
    horizon: int | None = None,
    interest_rate: float | None = None,
    fec_limit: Yearly | None = None,
    budget: Yearly | None = None,
    dec_limit: Yearly | None = None,
    switching_hours: float | None = None,
    by_section: bool = False,
) -> Instance:
    """Cut a feeder into sections at its fuses, reclosers and relays.

    Failure rates and repair times come from the feeder. Costs and multipliers come from the `types`
    table, else from the thesis. The FEC limit defaults to the feeder's present FEC. With
    `switching_hours`, switches start sections too, and open ones are ties. `by_section` makes one
    item of each type in a section. Anything assumed or left out is reported as an InputWarning.
    """
    options = Options(
        types, by_section, switching_hours, horizon, interest_rate, fec_limit, dec_limit, budget
    )
    return convert(Path(feeder), options).instance


def convert(path: Path, options: Options) -> Imported:
    options.check()
    catalogue = Catalogue(options.types, with_rates=False)
    circuit = read_circuit(path)
    for notice in circuit.notices:
        notify(notice)
    drawing = Drawing(circuit)
    graph = build_graph(circuit, drawing, path, switching=options.switching_hours is not None)
    zones = find_zones(graph.network)
    notify_about(path, caveats(circuit, graph, zones, drawing))
    if options.dec_limit is not None or options.switching_hours is not None:
        notify_about(path, instant_repairs(graph, zones))
    assembly = assemble(graph.network, zones, catalogue, options, path)
    instance = finish(assembly, options, path)
    notify_about(path, [*catalogue.notices(), *disagreement(circuit, graph, initial_fec(instance))])
    return Imported(instance, assembly.kilometres)
