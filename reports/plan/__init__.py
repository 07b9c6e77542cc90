"""Reports on one network: its plan, work lists, map and frontier."""
