"""The network, its files, importers, the generator and the bundled suites."""

from .errors import InputError, InputWarning
from .generator import generate
from .importers import import_bdgd, import_opendss
from .indices import fec_range, initial_dec, initial_fec
from .instance import Instance
from .records import Area, Commitment, Equipment, EquipmentType, Level, Section, Tie
from .sources import load, save
from .suites import suite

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
