"""Importing an OpenDSS feeder."""

from .importer import import_opendss

__all__ = ["import_opendss"]
