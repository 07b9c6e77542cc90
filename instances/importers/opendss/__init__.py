"""Importing an OpenDSS feeder."""

from .importer import convert, import_opendss

__all__ = ["convert", "import_opendss"]
