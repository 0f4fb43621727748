"""The problem as arrays, and the one evaluator of plans. Knows neither gRPC nor any solver."""
