"""The three formulations as MILPs, and solving them to a proof."""
