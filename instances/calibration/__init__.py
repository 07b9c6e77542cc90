"""Fitting failure rates and repair times to the interruptions that were measured."""
