"""What the methods are built from: a plan under local search, its moves, and constructions."""
