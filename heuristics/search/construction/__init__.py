"""Ways to build a first plan."""
