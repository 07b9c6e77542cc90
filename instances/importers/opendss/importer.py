"""From an OpenDSS feeder to an instance."""

from pathlib import Path

from ...errors import notify
from ...model.indices import initial_fec
from ...wording import notify_about
from ..zoning.assembly import Imported, assemble, finish
from ..zoning.catalogue import Catalogue
from ..zoning.formats import refuse_other_formats
from ..zoning.options import Options
from ..zoning.zones import find_zones
from .caveats import caveats, disagreement, instant_repairs
from .circuit import read_circuit
from .graph import Drawing, build_graph


def convert(path: Path, options: Options) -> Imported:
    options.check()
    refuse_other_formats(path)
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
    notify_about(path, catalogue.notices(instance.equipment))
    notify_about(path, disagreement(circuit, graph, zones, initial_fec(instance)))
    return Imported(instance, assembly.kilometres)
