"""Importing an OpenDSS feeder."""
