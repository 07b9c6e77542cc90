"""What the runs show: gap statistics, significance tests and performance profiles."""
