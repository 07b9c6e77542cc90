"""What the importers share: from a graph of lines and devices to an instance's sections."""
