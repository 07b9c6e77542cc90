"""The network, its files, importers, the generator and the bundled suites."""

from .errors import InputError, InputWarning
from .files.sources import load, save
from .importers import import_bdgd, import_opendss
from .library.generator import generate
from .library.suites import suite
from .model.indices import fec_range, initial_dec, initial_fec
from .model.instance import Instance
from .parts.records import Area, Commitment, Equipment, EquipmentType, Level, Section, Tie

__all__ = [
    "Area",
    "Commitment",
    "Equipment",
    "EquipmentType",
    "InputError",
    "InputWarning",
    "Instance",
    "Level",
    "Section",
    "Tie",
    "fec_range",
    "generate",
    "import_bdgd",
    "import_opendss",
    "initial_dec",
    "initial_fec",
    "load",
    "save",
    "suite",
]
