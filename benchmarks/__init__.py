"""Measurements of a real server over gRPC. Run one as `python -m benchmarks.NAME DATA`."""
