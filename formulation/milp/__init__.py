"""The two linearisations, and solving them to a proof."""
