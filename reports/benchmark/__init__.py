"""Reports on heuristics: benchmarks, profiles, tuning and the gate."""
