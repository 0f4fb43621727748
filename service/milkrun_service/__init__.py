"""The milkrun server, its engines and its command line."""
