"""Exact engines on HiGHS."""
