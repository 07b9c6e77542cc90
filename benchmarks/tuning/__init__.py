"""Tuning a method: the space of its parameters, the trials and the final test."""
