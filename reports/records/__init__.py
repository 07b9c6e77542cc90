"""Reports on a utility's own records."""
