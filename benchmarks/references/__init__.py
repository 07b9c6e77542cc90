"""The references that ship with gridmaint, a JSON file for each suite, and their proof."""
