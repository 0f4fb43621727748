"""The gRPC server. It passes requests to worker processes as bytes, and imports no solver."""
