"""Lagrangian bounds and reduced problems, for networks too large for one MILP."""
