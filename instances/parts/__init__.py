"""Sections, types, equipment and the other parts of an instance, with their rules."""
