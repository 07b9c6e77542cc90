"""Each item on its own: its levels in order, its graph of level counts, and shortest paths."""
