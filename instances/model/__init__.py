"""An instance, its arrays, its present indices and the shape of its plans."""
