"""What a heuristic is, and what it is given."""
