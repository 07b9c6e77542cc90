"""A* over the items' schedules."""
