"""The parts of an instance from sheets, CSV files or pandas tables."""
