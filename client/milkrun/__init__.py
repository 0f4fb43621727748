"""The client of the milkrun route planning service."""
