"""A first lower bound, for a problem of any size."""
