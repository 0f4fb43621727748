"""Solvers. Each knows only the model: it offers routes and bounds, and asks whether to stop."""
