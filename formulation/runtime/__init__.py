"""The clock and the decorator for compiled code."""
