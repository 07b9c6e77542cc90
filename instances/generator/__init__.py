"""Seeded random networks."""

from .recipe import FAMILIES, generate

__all__ = ["FAMILIES", "generate"]
