"""Importing a BDGD filing: the network that a Brazilian distributor reports to ANEEL each year."""

from .importer import convert, import_bdgd
from .packing import is_geodatabase

__all__ = ["convert", "import_bdgd", "is_geodatabase"]
