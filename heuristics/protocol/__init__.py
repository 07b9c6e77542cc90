"""How a heuristic is named, loaded, run and judged."""
