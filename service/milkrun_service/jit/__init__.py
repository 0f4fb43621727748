"""Compiling with Numba. Nothing outside this package imports Numba, and `cache` can be used without it."""
