"""The network, its files, importers, the generator and the bundled suites."""

from .arrays import fec_range
from .errors import InputError, InputWarning
from .generator import generate
from .instance import Instance
from .records import Equipment, EquipmentType, Level, Section
from .sources import load, save
from .suites import suite

__all__ = [
    "Equipment",
    "EquipmentType",
    "InputError",
    "InputWarning",
    "Instance",
    "Level",
    "Section",
    "fec_range",
    "generate",
    "load",
    "save",
    "suite",
]
