"""The regression gate, which holds a changed heuristic against a baseline."""
