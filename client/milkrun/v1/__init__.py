"""Generated from proto/milkrun/v1 by `make stubs`."""
