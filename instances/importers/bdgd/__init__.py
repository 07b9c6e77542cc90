"""Importing a BDGD filing: the network that a Brazilian distributor reports to ANEEL each year."""

from .geodatabase import is_geodatabase
from .importer import convert, import_bdgd

__all__ = ["convert", "import_bdgd", "is_geodatabase"]
